"""The cells of an .xlsx workbook, as text."""

import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing
from typing import Any
from weakref import WeakKeyDictionary

from kepsolve.errors import InputError
from kepsolve.formats.common.source import MAX_ELEMENTS, Source
from kepsolve.formats.common.values import spell
from kepsolve.support.text import printable, show

Row = tuple[int, list[str]]
"""The number of a line or a row, and its cells."""

_MAX_ROWS = 2**20  # Excel's own limit.
_read: WeakKeyDictionary[Source, dict[str, list[Row]]] = WeakKeyDictionary()


class Unusable(str):
    """Stands for a cell that holds no id and no number, and says why. Harmless in an extra column."""

    date: str | None = None
    """The cell's date, if it holds one. It can be an attribute of a person."""


def is_workbook(source: Source) -> bool:
    if source.data.startswith(b"\xd0\xcf\x11\xe0"):
        raise source.error("this is an old .xls workbook, or one with a password: save it as plain .xlsx")
    return source.data.startswith(b"PK\x03\x04")


def read_sheets(source: Source) -> dict[str, list[Row]]:
    """The rows of every sheet, without the empty ones."""
    if source not in _read:
        try:
            _check_archive(source)
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # openpyxl warns of styles and extensions that it skips.
                _read[source] = _load(source)
        except InputError:
            raise
        except Exception as error:  # A damaged workbook can make openpyxl raise anything.
            raise source.error(f"the workbook is damaged ({printable(error)[:200]})") from None
    return _read[source]


def _check_archive(source: Source) -> None:
    with zipfile.ZipFile(io.BytesIO(source.data)) as archive:
        source.check_size(sum(part.file_size for part in archive.infolist()), "the unpacked workbook")
        if "[Content_Types].xml" not in archive.namelist():
            raise source.error("this zip archive is no .xlsx workbook: unpack it, or save it as .xlsx")


def _cells(source: Source, *, results: bool) -> Iterator[tuple[str, int, Any]]:
    from openpyxl import load_workbook

    seen = 0
    book = load_workbook(io.BytesIO(source.data), read_only=True, data_only=results, keep_links=False)
    with closing(book):
        for sheet in book.worksheets:
            sheet.reset_dimensions()  # A wrong stated size would hide rows.
            for line, cells in enumerate(sheet.iter_rows(), 1):
                seen += len(cells) + 1
                if seen > MAX_ELEMENTS or line > _MAX_ROWS:
                    raise source.error(
                        f"the limits are {MAX_ELEMENTS:,} cells, and {_MAX_ROWS:,} rows a sheet"
                    )
                yield sheet.title, line, cells


def _load(source: Source) -> dict[str, list[Row]]:
    book: dict[str, list[Row]] = {}
    # openpyxl gives either formulas or their results, and both are needed to notice a missing result.
    results = _cells(source, results=True)
    for title, line, cells in _cells(source, results=False):
        texts = [_text(cell) for cell in cells]
        if any(cell.data_type == "f" for cell in cells):
            stored = next(row for name, k, row in results if (name, k) == (title, line))
            texts = [_result(*both) for both in zip(cells, stored, strict=True)]
        if "".join(texts).strip():
            book.setdefault(title, []).append((line, texts))
    return book


def _result(cell: Any, stored: Any) -> str:
    if cell.data_type == "f" and stored.value is None and stored.data_type == "n":
        return Unusable(
            f"the formula {show(cell.value)} has no stored result: open the workbook in a spreadsheet "
            "program and save it, or format the cell as text"
        )
    return _text(stored)


def _text(cell: Any) -> str:
    value = cell.value
    if value is None:
        return ""
    if cell.data_type == "e":
        return Unusable(f"a cell holds the error {show(value)}")
    if isinstance(value, str | bool):
        return str(value)
    if not isinstance(value, int | float):
        text = Unusable(f"a cell holds the date or time {value}: format it as text and type it again")
        text.date = str(value).removesuffix(" 00:00:00") if isinstance(value, datetime.date) else None
        return text
    if isinstance(value, int) or value.is_integer():
        # The number 7 in the format 000 is the id 007 to whoever looks at the sheet.
        digits = len(cell.number_format) if re.fullmatch("0+", cell.number_format) else 0
        return str(int(value)).zfill(digits)
    # A number cell is never ambiguous, but its three decimals could pass for a group of thousands.
    return re.sub(r"(\.[0-9]{3})$", r"\g<1>0", spell(value))
