"""Reading a `Table` from a CSV file or a workbook, below any titles and whatever its separator.

For example:

    table = read_table(Source(path), {"donor": ("from",), "recipient": ("to",)})
    for k, (donor, recipient) in enumerate(zip(table.filled("donor"), table.filled("recipient"))):
        ...  # raise table.error(k, "why") names the file and the line
"""

import csv
from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from itertools import chain, islice

from kepsolve.errors import InputError
from kepsolve.formats.common import values
from kepsolve.formats.common.headers import Columns
from kepsolve.formats.common.layout import HEADER_ADVICE, ROLES
from kepsolve.formats.common.source import Source
from kepsolve.formats.tables import columns, sheets
from kepsolve.formats.tables.csv_files import csv_rows, tidy_cell
from kepsolve.formats.tables.table import Table
from kepsolve.support.text import show

DELIMITERS = ",;\t|"
_BATCH = 500


def read_table(source: Source, required: Columns, optional: Columns | None = None) -> Table:
    """Read the table that has the ``required`` columns. The ``optional`` ones get their roles if present."""
    # The columns' own names go first, or a title such as "From, 2020, To, 2024" would be the header.
    for names in (dict.fromkeys(required, ()), required):
        if sheets.is_workbook(source):
            if found := sheets_with(source, names):
                return read_sheet(source, only_sheet(source, found, required), required, optional)
        elif delimiter := find_delimiter(source, names):
            table = Table(source, None, "," if delimiter == ";" else ".")
            return _fill(table, csv_rows(source, delimiter), names, {**required, **(optional or {})})
    holder = "no sheet has a" if sheets.is_workbook(source) else "there is no"
    advice = ""
    if {"donor", "recipient"} <= required.keys():
        advice = f". {HEADER_ADVICE}"
    elif required.keys() <= set(ROLES):
        advice = f". For other headers, give {' '.join(f'--header {role}=NAME' for role in required)}"
    advice = advice if source.layout.of_pool else ""
    raise source.error(f"{holder} header row with the columns {' and '.join(required)}{advice}")


def read_sheet(source: Source, sheet: str, required: Columns, optional: Columns | None = None) -> Table:
    rows = sheets.read_sheets(source)[sheet]
    own: Columns = dict.fromkeys(required, ())
    names = own if header_of(source, sheet, own) else required
    return _fill(Table(source, sheet, "."), iter(rows), names, {**required, **(optional or {})})


def sheets_with(source: Source, required: Columns) -> list[str]:
    return [name for name in sheets.read_sheets(source) if header_of(source, name, required)]


def header_of(source: Source, sheet: str, required: Columns) -> Sequence[str]:
    """The sheet's header row with these columns, which is empty if there is none."""
    rows = (cells for _, cells in sheets.read_sheets(source)[sheet])
    return columns.header_in(rows, required, source.layout) or ()


def only_sheet(source: Source, found: Sequence[str], required: Iterable[str]) -> str:
    if len(found) > 1:
        raise source.error(
            f"the sheets {show(found[0])} and {show(found[1])} both have the columns "
            f"{' and '.join(required)}: keep one of them"
        )
    return found[0]


def find_delimiter(source: Source, required: Columns) -> str | None:
    """The delimiter under which one of the first lines is a header with these columns."""
    lines = [line for line in source.head.split("\n") if line.strip(f" {DELIMITERS}")]
    if places := columns.by_position(source.layout, required):
        # Commas come late, because they may be decimal marks, and blanks last, because names have them.
        most = lines[: 2 * columns.MAX_TITLE_ROWS]
        return next(
            (d for d in "\t;|, " if 2 * sum(x.count(d) >= max(places) for x in most) > len(most)), None
        )
    for delimiter in DELIMITERS:
        rows = (next(csv.reader([line], delimiter=delimiter, skipinitialspace=True)) for line in lines)
        cells = columns.header_in(rows, required, source.layout)
        # One name alone would be found under any delimiter that the line lacks, in a line of one cell.
        if cells and (len(cells) > 1 or delimiter == DELIMITERS[0]):
            return delimiter
    return None


def has_more_rows(source: Source, required: Columns, limit: int) -> bool:
    """Whether a CSV table has more rows than this below its header, which is told without keeping them."""
    delimiter = find_delimiter(source, required) if source.text.count("\n") >= limit else None
    if delimiter is None:
        return False
    rows = csv.reader(source.text.split("\n"), delimiter=delimiter, skipinitialspace=True)
    try:
        header = columns.header_in(filter(any, rows), required, source.layout)
        return header is not None and sum(map(header.__ne__, filter(any, rows))) > limit
    except csv.Error:
        return False  # Reading the table tells where the fault is.


def _fill(table: Table, rows: Iterator[sheets.Row], required: Columns, wanted: Columns) -> Table:
    """Find the header among the rows, and put the rows below it in the table."""
    above = []
    for table.header_line, header in rows:
        if columns.is_header(header, required, table.source.layout):
            break
        above.append((table.header_line, header))
    else:
        raise table.source.error("the header row is inside quotation marks that open above it")
    if ids := columns.by_position(table.source.layout, required):
        header, rows = _header_by_position(table, header, rows, ids)
    headed = _name_columns(table, header, required, wanted)
    _read_rows(table, rows, headed, len(header))
    _drop_empty_rows(table, table.positions[next(iter(required))])
    _check_titles(table, above, [(table.positions[name], headed[table.positions[name]]) for name in required])
    return table


def _header_by_position(
    table: Table, first: list[str], rows: Iterator[sheets.Row], ids: Sequence[int]
) -> tuple[list[str], Iterator[sheets.Row]]:
    """The header and the rows of a table whose columns were given by position. It may have no header row."""
    below = list(islice(rows, _BATCH))
    is_header = columns.is_title_row(first, [cells for _, cells in below], ids)
    if is_header:
        return first, chain(below, rows)
    if is_header is None:
        table.warn("this row is read as data. If it is the header, give --header the names in it")
    width = max(len(cells) for _, cells in [(0, first), *below])
    return [f"column {k + 1}" for k in range(width)], chain([(table.header_line, first)], below, rows)


def _name_columns(table: Table, header: Sequence[str], required: Columns, wanted: Columns) -> list[int]:
    """Give the table its titles and the positions of its roles. Returns the places of the headed columns."""

    def error(cause: str) -> InputError:
        return table.source.error(cause, table.at(table.header_line))

    stated = columns.stated_places(header, required, table.source.layout, error)
    headed = [k for k, cell in enumerate(header) if values.keyword(cell) or k in stated.values()]
    table.source.check_cells(1, len(headed))
    table.titles = [tidy_cell(header[k]) or f"column {k + 1}" for k in headed]
    table.usage = table.source.usage(table.sheet, table.titles)
    table.source.layout.seen += table.titles
    stated = {name: headed.index(k) for name, k in stated.items()}
    table.positions = columns.usual_places(table.titles, wanted, stated, table.source.layout, error)
    table.stated = {table.titles[k]: name for name, k in stated.items() if name not in wanted}
    if missing := [name for name in required if name not in table]:
        raise error(f"there is no column for the {missing[0]}")
    return headed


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
        by_column = list(zip(*cells, strict=True))
        for column, k in zip(table.cells, headed, strict=True):
            column.extend(map(tidy, by_column[k]))
        for k in sorted(k for k in unheaded if "".join(by_column[k]).strip()):
            unheaded.remove(k)
            table.usage.seen.append(f"column {k + 1} (no header)")


def _fitted(table: Table, row: sheets.Row, needed: int, width: int) -> list[str]:
    """A row cut or padded to the ``needed`` cells. In CSV it may not exceed the header's ``width``."""
    line, cells = row
    if table.sheet is None and "".join(cells[width:]).strip():
        raise table.source.error(
            f"the row has {len(cells)} cells, but the header has {width}. "
            "A number or a name that holds the separator needs quotation marks",
            line,
        )
    return cells[:needed] + [""] * (needed - len(cells))


def _drop_empty_rows(table: Table, first: int) -> None:
    """Remove the empty rows, and the repeats of the header that a printed export has on every page."""
    wanted, marks = list(table.positions.values()), ("", table.titles[first])
    idle = [""] * len(wanted), [table.titles[k] for k in wanted]
    if any(mark in table.cells[first] for mark in marks):
        cells = enumerate(table.cells[first])
        table.keep_rows(
            [x not in marks or [table.cells[k][row] for k in wanted] not in idle for row, x in cells]
        )


def _check_titles(table: Table, above: Sequence[sheets.Row], ids: Sequence[tuple[int, int]]) -> None:
    """Refuse rows above the header that look like data, as they do after sorting moved the header down.

    ``ids`` has, for each required column, its place in the table and its place in the file's rows.
    """
    known = {cell for k, _ in ids for cell in table.cells[k]} if above else set()
    for line, cells in above:
        picked = [values.clean(cells[k]) if k < len(cells) else "" for _, k in ids]
        if all(picked) and (not known or known.intersection(picked) or _could_be_listed(table, cells, ids)):
            cause = "this row looks like data, but stands above the header: move the header to the top"
            raise table.source.error(cause, table.at(line))


def _could_be_listed(table: Table, cells: Sequence[str], ids: Sequence[tuple[int, int]]) -> bool:
    """Whether a row could belong to a table of people: its id looks like theirs, and it has further cells."""
    (k, place), *others = ids
    alike = values.shape(values.clean(cells[place])) in set(map(values.shape, table.cells[k]))
    return not others and alike and sum(map(bool, cells)) > 1
