"""The one place that reads people's tables, from CSV or a workbook, and that writes CSV.

table = read_table(Source(path), {"donor": ("from",), "recipient": ("to",)})
for k, (donor, recipient) in enumerate(zip(table["donor"], table["recipient"])):
    ...  # raise table.error(k, "why") names the file and the line
"""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from itertools import islice

from kepsolve.errors import InputError
from kepsolve.formats import sheets, values
from kepsolve.formats.source import Source
from kepsolve.support.text import show

Columns = Mapping[str, Sequence[str]]
"""Each column's name, and the other headers that may stand for it, as `values.keyword` spells them."""

MAX_TITLE_ROWS = 100
_DELIMITERS = ",;\t|"
_FORMULA = re.compile(r"'*[=+\-@\t\r]")


def escape_cell(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run as a formula. `read_table` undoes it."""
    return f"'{text}" if _FORMULA.match(text) else text


def unescape_cell(text: str) -> str:
    if text.startswith("'") and _FORMULA.match(text):
        return text[1:]
    quoted = re.fullmatch(r'="([^"]*)"', text)  # How exports protect an id such as 007.
    return quoted[1] if quoted else text


def csv_text(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """A CSV file in which every string stays text. Pass numbers as numbers."""
    out = io.StringIO()
    writer = csv.writer(out, lineterminator="\n")
    writer.writerow(header)
    writer.writerows([_written(cell) for cell in row] for row in rows)
    return out.getvalue()


def _written(cell: object) -> object:
    if isinstance(cell, str):
        return escape_cell(cell.replace("\r\n", "\n").replace("\r", "\n"))
    return values.spell(cell) if isinstance(cell, float) else cell


@dataclass
class Table:
    """The wanted columns of a table, trimmed, as text. Rows are counted from 0."""

    source: Source
    sheet: str | None
    decimal_mark: str | None
    columns: dict[str, list[str]] = field(default_factory=dict)
    lines: list[int] = field(default_factory=list)

    def __getitem__(self, name: str) -> list[str]:
        return self.columns[name]

    def __contains__(self, name: str) -> bool:
        return name in self.columns

    def at(self, line: int) -> int | str:
        return line if self.sheet is None else f"sheet {show(self.sheet)}, row {line}"

    def place(self, row: int) -> int | str:
        return self.at(self.lines[row])

    def error(self, row: int, cause: str) -> InputError:
        return self.source.error(cause, self.place(row))

    def scores(self, name: str) -> list[float]:
        return values.scores(self[name], self.decimal_mark, self.error)

    def flags(self, name: str) -> list[bool]:
        flags = [values.flag(text) for text in self[name]]
        if None in flags:
            row = flags.index(None)
            raise self.error(
                row, f"{name} must be yes or no (true, false, 1, 0), not {show(self[name][row])}"
            )
        return [bool(flag) for flag in flags]


def read_table(source: Source, required: Columns, optional: Columns | None = None) -> Table:
    """Read the table with these columns. No cell of a required column is empty."""
    table = find_table(source, required, optional)
    if table is None:
        holder = "no sheet has a" if sheets.is_workbook(source) else "there is no"
        raise source.error(f"{holder} header row with the columns {' and '.join(required)}")
    return table


def find_table(
    source: Source, required: Columns, optional: Columns | None = None, *, skip: str | None = None
) -> Table | None:
    """Like `read_table`, but None if the file has no such header outside the sheet ``skip``."""
    # The columns' own names go first, or a title such as "From, 2020, To, 2024" would be the header.
    for names in (dict.fromkeys(required, ()), required):
        if sheets.is_workbook(source):
            if (sheet := _find_sheet(source, names, skip)) is not None:
                rows = iter(sheets.read_sheets(source)[sheet])
                return _fill(Table(source, sheet, "."), rows, names, optional or {})
        elif delimiter := find_delimiter(source, names):
            table = Table(source, None, "," if delimiter == ";" else ".")
            return _fill(table, _csv_rows(source, delimiter), names, optional or {})
    return None


def _find_sheet(source: Source, required: Columns, skip: str | None) -> str | None:
    found = [
        name
        for name, rows in sheets.read_sheets(source).items()
        if name != skip and _has_header((cells for _, cells in rows), required)
    ]
    if len(found) > 1:
        raise source.error(
            f"the sheets {show(found[0])} and {show(found[1])} both have the columns "
            f"{' and '.join(required)}: keep one of them"
        )
    return found[0] if found else None


def find_delimiter(source: Source, required: Columns) -> str | None:
    """The delimiter under which one of the first lines is a header with these columns."""
    for delimiter in _DELIMITERS:
        lines = (line for line in source.head.split("\n") if line.strip(f" {_DELIMITERS}"))
        rows = (next(csv.reader([line], delimiter=delimiter, skipinitialspace=True)) for line in lines)
        if _has_header(rows, required):
            return delimiter
    return None


def _has_header(rows: Iterable[Sequence[str]], required: Columns) -> bool:
    return any(_is_header(cells, required) for cells in islice(rows, MAX_TITLE_ROWS + 1))


def _is_header(cells: Sequence[str], required: Columns) -> bool:
    keys = {values.keyword(cell) for cell in cells}
    return all(name in keys or keys.intersection(others) for name, others in required.items())


def _csv_rows(source: Source, delimiter: str) -> Iterator[sheets.Row]:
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


def _positions(table: Table, header: sheets.Row, wanted: Columns) -> dict[str, int]:
    line, cells = header
    keys = [values.keyword(cell) for cell in cells]
    positions = {}
    for name, others in wanted.items():
        found = [k for k, key in enumerate(keys) if key == name]
        found = found or [k for k, key in enumerate(keys) if key in others]
        if len(found) > 1:
            first, second = (show(cells[k]) for k in found[:2])
            cause = f"the columns {first} and {second} could both be the {name}: rename or remove one"
            raise table.source.error(cause, table.at(line))
        if found:
            positions[name] = found[0]
    missing = [name for name in wanted if name not in positions]
    unused = [show(cell) for k, cell in enumerate(cells) if keys[k] and k not in positions.values()]
    if missing and unused:  # Perhaps the user's own name for the missing column.
        cause = f"no column is called {' or '.join(missing)}; not used: {', '.join(unused[:8])}"
        table.source.warn(cause, table.at(line))
    return positions


def _fill(table: Table, rows: Iterator[sheets.Row], required: Columns, optional: Columns) -> Table:
    titles = []
    for header in rows:
        if _is_header(header[1], required):
            break
        titles.append(header)
    else:
        raise table.source.error("the header row is inside quotation marks that open above it")
    positions = _positions(table, header, {**required, **optional})
    width = len(header[1])
    tidy = cache(lambda cell: values.clean(unescape_cell(values.clean(cell))))
    names = [tidy(header[1][k]) for k in positions.values()]
    table.columns = {name: [] for name in positions}
    for line, cells in rows:
        if len(cells) < width:
            cells = cells + [""] * (width - len(cells))
        elif len(cells) > width and table.sheet is None and "".join(cells[width:]).strip():
            raise table.source.error(
                f"the row has {len(cells)} cells, but the header has {width}. "
                "A number or a name that holds the separator needs quotation marks",
                line,
            )
        if table.sheet is not None:
            sheets.check_cells(table.source, [cells[k] for k in positions.values()], table.at(line))
        picked = [tidy(cells[k]) for k in positions.values()]
        if any(picked) and picked != names:  # Printed exports repeat the header on every page.
            table.lines.append(line)
            for column, cell in zip(table.columns.values(), picked, strict=True):
                column.append(cell)
    _check_filled(table, required)
    _check_titles(table, titles, {name: positions[name] for name in required})
    return table


def _check_filled(table: Table, required: Columns) -> None:
    for name in required:
        if "" in table[name]:
            row = table[name].index("")
            rest = ", ".join(show(column[row]) for column in table.columns.values() if column[row])
            raise table.error(row, f"the {name} is missing beside {rest}: fill it in, or remove the row")


def _check_titles(table: Table, titles: Sequence[sheets.Row], positions: Mapping[str, int]) -> None:
    """Sorting a sheet can move its header down, and the rows above it are then no titles."""
    known = {cell for name in positions for cell in table[name]} if titles else set()
    for line, cells in titles:
        picked = [values.clean(cells[k]) if k < len(cells) else "" for k in positions.values()]
        if all(picked) and (not known or known.intersection(picked)):
            cause = "this row looks like data, but stands above the header: move the header to the top"
            raise table.source.error(cause, table.at(line))
