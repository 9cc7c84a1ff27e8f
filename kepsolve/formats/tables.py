"""The one place that reads people's tables, from CSV or a workbook, and that writes CSV.

table = read_table(Source(path), {"donor": ("from",), "recipient": ("to",)})
for k, (donor, recipient) in enumerate(zip(table.filled("donor"), table.filled("recipient"))):
    ...  # raise table.error(k, "why") names the file and the line
"""

import csv
import io
import math
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cache
from itertools import compress, islice

from kepsolve.errors import InputError
from kepsolve.formats import headers, sheets, values
from kepsolve.formats.headers import Columns
from kepsolve.formats.source import Source
from kepsolve.formats.usage import Usage
from kepsolve.support.text import show

MAX_TITLE_ROWS = 100
DELIMITERS = ",;\t|"
_FORMULA = re.compile(r"'*[=+\-@\t\r]")
_BATCH = 500


def escape_cell(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run as a formula. `read_table` undoes it."""
    return f"'{text}" if _FORMULA.match(text) else text


def tidy_cell(cell: str) -> str:
    """A cell without the blanks, or the protection from spreadsheets, around its text."""
    if isinstance(cell, sheets.Unusable):
        return cell
    text = values.clean(cell)
    if text.startswith("'") and _FORMULA.match(text):
        return values.clean(text[1:])
    # This is how exports protect an id such as 007.
    quoted = text.startswith("=") and re.fullmatch(r'="([^"]*)"', text)
    return values.clean(quoted[1]) if quoted else text


def csv_text(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """A CSV file in which every string stays text. Pass numbers as numbers. None and NaN are blank."""
    out = io.StringIO()
    writer = csv.writer(out, lineterminator="\n")
    writer.writerow(map(_written, header))
    writer.writerows([_written(cell) for cell in row] for row in rows)
    return out.getvalue()


def _written(cell: object) -> object:
    if isinstance(cell, str):
        return escape_cell(cell.replace("\r\n", "\n").replace("\r", "\n"))
    if isinstance(cell, float):
        return "" if math.isnan(cell) else values.spell(cell)
    return cell


@dataclass
class Table:
    """The headed columns of a table, trimmed, as text. Rows are counted from 0.

    ``table[name]`` is the column that was asked for under this name, and counts as used from then on.
    """

    source: Source
    sheet: str | None
    decimal_mark: str | None
    usage: Usage = field(init=False)
    header_line: int = 0
    titles: list[str] = field(default_factory=list)
    cells: list[list[str]] = field(default_factory=list)
    positions: dict[str, int] = field(default_factory=dict)
    lines: list[int] = field(default_factory=list)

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
            row = column.index("")
            rest = ", ".join(show(self.cells[k][row]) for k in self.positions.values() if self.cells[k][row])
            raise self.error(row, f"the {name} is missing beside {rest}: fill it in, or remove the row")
        return column

    def others(self) -> Iterator[tuple[str, list[str]]]:
        """The header and cells of each column that holds something, and has not been used."""
        uses = Counter(map(values.keyword, self.titles))
        for k, (title, column) in enumerate(zip(self.titles, self.cells, strict=True)):
            if k in self.positions.values() or title in self.usage.used or not any(column):
                continue
            if uses[values.keyword(title)] > 1:
                self.warn(f"two columns are called {show(title)}, so this one is not used")
            else:
                yield title, column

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


def read_table(source: Source, required: Columns, optional: Columns | None = None) -> Table:
    """Read the table with these columns."""
    # The columns' own names go first, or a title such as "From, 2020, To, 2024" would be the header.
    for names in (dict.fromkeys(required, ()), required):
        if sheets.is_workbook(source):
            if found := sheets_with(source, names):
                return read_sheet(source, only_sheet(source, found, required), required, optional)
        elif delimiter := find_delimiter(source, names):
            table = Table(source, None, "," if delimiter == ";" else ".")
            return _fill(table, csv_rows(source, delimiter), names, {**required, **(optional or {})})
    holder = "no sheet has a" if sheets.is_workbook(source) else "there is no"
    raise source.error(f"{holder} header row with the columns {' and '.join(required)}")


def read_sheet(source: Source, sheet: str, required: Columns, optional: Columns | None = None) -> Table:
    rows = sheets.read_sheets(source)[sheet]
    own: Columns = dict.fromkeys(required, ())
    names = own if header_in((cells for _, cells in rows), own) else required
    return _fill(Table(source, sheet, "."), iter(rows), names, {**required, **(optional or {})})


def sheets_with(source: Source, required: Columns) -> list[str]:
    book = sheets.read_sheets(source)
    return [name for name, rows in book.items() if header_in((cells for _, cells in rows), required)]


def only_sheet(source: Source, found: Sequence[str], required: Iterable[str]) -> str:
    if len(found) > 1:
        raise source.error(
            f"the sheets {show(found[0])} and {show(found[1])} both have the columns "
            f"{' and '.join(required)}: keep one of them"
        )
    return found[0]


def find_delimiter(source: Source, required: Columns) -> str | None:
    """The delimiter under which one of the first lines is a header with these columns."""
    for delimiter in DELIMITERS:
        lines = (line for line in source.head.split("\n") if line.strip(f" {DELIMITERS}"))
        rows = (next(csv.reader([line], delimiter=delimiter, skipinitialspace=True)) for line in lines)
        # One name alone would be found under any delimiter that the line lacks, in a line of one cell.
        if (cells := header_in(rows, required)) and (len(cells) > 1 or delimiter == DELIMITERS[0]):
            return delimiter
    return None


def header_in(rows: Iterable[Sequence[str]], required: Columns) -> Sequence[str] | None:
    return next((cells for cells in islice(rows, MAX_TITLE_ROWS + 1) if _is_header(cells, required)), None)


def _is_header(cells: Sequence[str], required: Columns) -> bool:
    keys = {values.keyword(cell) for cell in cells}
    return all(any(map(re.compile(headers.pattern(*column)).fullmatch, keys)) for column in required.items())


def csv_rows(source: Source, delimiter: str) -> Iterator[sheets.Row]:
    # Only strict parsing notices an open quote, which would swallow the rows below it. But it also
    # refuses the blanks that aligned files have after a quoted cell, so those go first.
    text, d = source.text, re.escape(delimiter)
    if '" ' in text:
        text = re.sub(rf'(?m)(?<![^{d}\n]) *+("(?:[^"]|"")*+") *(?={d}|$)', r"\1", text)
    lines = (match[0] for match in re.finditer(r"[^\n]*\n|[^\n]+", text))
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
    line = 1
    try:
        for cells in reader:
            yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        cause = "a cell is too long, or a" if "limit" in str(error) else "a"
        raise source.error(f"{cause} quotation mark is out of place or never closed", line) from None


def _find_positions(table: Table, wanted: Columns) -> None:
    keys = dict(enumerate(map(values.keyword, table.titles)))
    for name, others in wanted.items():
        tiers = ([k for k in keys if re.fullmatch(p, keys[k])] for p in (values.keyword(name), *others))
        found = next(filter(None, tiers), [])
        if len(found) > 1:
            first, second = (show(table.titles[k]) for k in found[:2])
            cause = f"the columns {first} and {second} could both be the {name}: rename or remove one"
            raise table.source.error(cause, table.at(table.header_line))
        if found:
            table.positions[name] = found[0]
            del keys[found[0]]


def _fill(table: Table, rows: Iterator[sheets.Row], required: Columns, wanted: Columns) -> Table:
    above = []
    for table.header_line, header in rows:
        if _is_header(header, required):
            break
        above.append((table.header_line, header))
    else:
        raise table.source.error("the header row is inside quotation marks that open above it")
    headed = [k for k, cell in enumerate(header) if values.keyword(cell)]
    table.source.check_cells(1, len(headed))
    table.titles = [tidy_cell(header[k]) for k in headed]
    table.usage = table.source.usage(table.sheet, table.titles)
    _find_positions(table, wanted)
    if missing := [name for name in required if name not in table]:
        raise table.source.error(f"there is no column for the {missing[0]}", table.at(table.header_line))
    _read_rows(table, rows, headed, len(header))
    _drop_empty_rows(table, table.positions[next(iter(required))])
    _check_titles(table, above, [(table.positions[name], headed[table.positions[name]]) for name in required])
    return table


def _read_rows(table: Table, rows: Iterator[sheets.Row], headed: list[int], width: int) -> None:
    tidy = cache(tidy_cell)
    table.cells = [[] for _ in headed]
    needed, unheaded = headed[-1] + 1, set(range(headed[-1])) - set(headed)
    while batch := list(islice(rows, _BATCH)):
        lines, cells = zip(*batch, strict=True)
        table.lines += lines
        table.source.check_cells(len(table.lines) * needed, 1)
        if set(map(len, cells)) != {needed}:
            cells = tuple(_fitted(table, row, needed, width) for row in batch)
        columns = list(zip(*cells, strict=True))
        for column, k in zip(table.cells, headed, strict=True):
            column.extend(map(tidy, columns[k]))
        for k in sorted(k for k in unheaded if "".join(columns[k]).strip()):
            unheaded.remove(k)
            table.usage.seen.append(f"column {k + 1} (no header)")


def _fitted(table: Table, row: sheets.Row, needed: int, width: int) -> list[str]:
    line, cells = row
    if table.sheet is None and "".join(cells[width:]).strip():
        raise table.source.error(
            f"the row has {len(cells)} cells, but the header has {width}. "
            "A number or a name that holds the separator needs quotation marks",
            line,
        )
    return cells[:needed] + [""] * (needed - len(cells))


def _drop_empty_rows(table: Table, first: int) -> None:
    """Also the header, where a printed export repeats it on every page."""
    wanted, marks = list(table.positions.values()), ("", table.titles[first])
    idle = [""] * len(wanted), [table.titles[k] for k in wanted]
    if any(mark in table.cells[first] for mark in marks):
        cells = enumerate(table.cells[first])
        table.keep_rows(
            [x not in marks or [table.cells[k][row] for k in wanted] not in idle for row, x in cells]
        )


def _check_titles(table: Table, above: Sequence[sheets.Row], columns: Sequence[tuple[int, int]]) -> None:
    """Sorting a sheet can move its header down, and the rows above it are then no titles."""
    known = {cell for k, _ in columns for cell in table.cells[k]} if above else set()
    for line, cells in above:
        picked = [values.clean(cells[k]) if k < len(cells) else "" for _, k in columns]
        if all(picked) and (not known or known.intersection(picked) or _fills(table, cells, columns)):
            cause = "this row looks like data, but stands above the header: move the header to the top"
            raise table.source.error(cause, table.at(line))


def _fills(table: Table, cells: Sequence[str], columns: Sequence[tuple[int, int]]) -> bool:
    """Whether a row of a list, whose ids never repeat, has an id like those below it, and more beside it."""
    (k, place), *others = columns
    alike = values.shape(values.clean(cells[place])) in set(map(values.shape, table.cells[k]))
    return not others and alike and sum(map(bool, cells)) > 1
