"""A table that has been read: its columns by role, and messages that name the file and the line."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import compress

from kepsolve.errors import InputError
from kepsolve.formats.common import values
from kepsolve.formats.common.compatibility import kind_of
from kepsolve.formats.common.exclusions import Ruling, judge
from kepsolve.formats.common.source import Source
from kepsolve.formats.common.usage import Usage
from kepsolve.formats.tables import sheets
from kepsolve.support.text import show


@dataclass
class Table:
    """The headed columns of a table, trimmed, as text. Rows are counted from 0.

    ``table[name]`` is the column that was asked for under this name, and counts as used from then on.
    ``stated`` gives, by its header, the role of each further column that the user has given one.
    """

    source: Source
    sheet: str | None
    decimal_mark: str | None
    usage: Usage = field(init=False)
    header_line: int = 0
    titles: list[str] = field(default_factory=list)
    cells: list[list[str]] = field(default_factory=list)
    positions: dict[str, int] = field(default_factory=dict)
    stated: dict[str, str] = field(default_factory=dict)
    lines: list[int] = field(default_factory=list)
    bridges: set[int] = field(default_factory=set)
    """The rows of bridge donors, until rows are removed."""

    def __getitem__(self, name: str) -> list[str]:
        column = self.cells[self.positions[name]]
        if self.sheet is not None:
            for row, cell in enumerate(column):
                if isinstance(cell, sheets.Unusable):
                    raise self.error(row, cell)
        self.usage.used.setdefault(self.title(name), name)
        return column

    def __contains__(self, name: str) -> bool:
        return name in self.positions

    def title(self, name: str) -> str:
        return self.titles[self.positions[name]]

    def filled(self, name: str) -> list[str]:
        """A column in which no cell may be empty."""
        if "" in (column := self[name]):
            raise self.missing(name, column.index(""))
        return column

    def missing(self, name: str, row: int) -> InputError:
        rest = ", ".join(show(self.cells[k][row]) for k in self.positions.values() if self.cells[k][row])
        return self.error(row, f"the {name} is missing beside {rest}: fill it in, or remove the row")

    def others(self) -> Iterator[tuple[str, list[str]]]:
        """The header and cells of each column that holds something, and has not been used."""
        uses = Counter(map(values.keyword, self.titles))
        for k, (title, column) in enumerate(zip(self.titles, self.cells, strict=True)):
            if k in self.positions.values() or title in self.usage.used or not any(column):
                continue
            if uses[values.keyword(title)] == 1:
                yield title, column
            elif kind_of(title) is None:  # Each of several crossmatches counts: see `rulings`.
                self.warn(f"two columns are called {show(title)}, so this one is not used")

    def rulings(self, *, of_people: bool = False) -> Iterator[tuple[str, Ruling]]:
        """The header of each column that can rule rows out, and the rows that it does."""
        for k, (title, cells) in enumerate(zip(self.titles, self.cells, strict=True)):
            role = self.stated.get(title)
            is_free = k not in self.positions.values() and title not in self.usage.used
            if (role or is_free) and any(cells):
                ruling = judge(title, cells, role, self.warn, of_people=of_people)
                if ruling is not None:
                    yield title, ruling

    def keep_rows(self, flags: Sequence[bool]) -> None:
        self.cells = [list(compress(column, flags)) for column in self.cells]
        self.lines = list(compress(self.lines, flags))

    def at(self, line: int) -> int | str:
        return line if self.sheet is None else f"sheet {show(self.sheet)}, row {line}"

    def place(self, row: int) -> int | str:
        return self.at(self.lines[row])

    def error(self, row: int, cause: str) -> InputError:
        return self.source.error(cause, self.place(row))

    def warn(self, cause: str, row: int | None = None) -> None:
        self.source.warn(cause, self.at(self.header_line) if row is None else self.place(row))

    def scores(self, name: str) -> list[float]:
        return values.scores(self[name], self.decimal_mark, self.error)

    def numbers(self, column: Sequence[str]) -> list[float]:
        """A further column, with NaN for its blanks. Raises an InputError unless the rest are numbers."""
        return values.numbers(column, self.decimal_mark, self.error)

    def flags(self, name: str) -> list[bool]:
        meaning = {text: values.flag(text) for text in dict.fromkeys(self[name])}
        for text, flag in meaning.items():
            if flag is None:
                cause = f"{name} must be yes or no (true, false, 1, 0), not {show(text)}"
                raise self.error(self[name].index(text), cause)
        return [bool(meaning[text]) for text in self[name]]
