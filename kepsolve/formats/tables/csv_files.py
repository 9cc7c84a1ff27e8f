"""Splitting CSV into rows, and writing CSV whose text no spreadsheet runs as a formula."""

import csv
import io
import math
import re
from collections.abc import Iterable, Iterator, Sequence

from kepsolve.formats.common import values
from kepsolve.formats.common.source import Source
from kepsolve.formats.tables import sheets

_FORMULA = re.compile(r"'*[=+\-@\t\r]")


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
