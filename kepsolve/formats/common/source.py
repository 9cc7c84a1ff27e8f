"""The one place that opens, unpacks, decodes and limits input files."""

import codecs
import gzip
import io
import lzma
import os
import re
import warnings
import zlib
from collections.abc import Iterable, Iterator
from functools import cached_property
from pathlib import Path

from kepsolve.errors import InputError, InputWarning
from kepsolve.formats.common.layout import Layout
from kepsolve.formats.common.usage import Usage
from kepsolve.support.text import printable, show, unfenced

MAX_BYTES = 256 * 2**20
MAX_PARQUET_BYTES = 1024 * 2**20
PARQUET_MARK = b"PAR1"
MAX_TEXT_ARCS = 5_000_000
"""The limit of every format but Parquet."""
MAX_LINES = 6_000_000
MAX_NESTING = 32
MAX_ELEMENTS = 20_000_000
MAX_CELLS = 50_000_000
MAX_COLUMNS = 1_000
PACKED_SUFFIXES = (".gz", ".xz")

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "UTF-32"),
    (codecs.BOM_UTF32_BE, "UTF-32"),
    (codecs.BOM_UTF16_LE, "UTF-16"),
    (codecs.BOM_UTF16_BE, "UTF-16"),
    (codecs.BOM_UTF8, "UTF-8"),
)
_DECLARED = re.compile(rb"""\s*<\?xml[^>]{0,80}encoding\s*=\s*["']([\w.-]{1,30})["']""")


def unpacked_name(path: Path) -> str:
    """The file's name without .gz or .xz."""
    return path.stem if path.suffix.lower() in PACKED_SUFFIXES else path.name


def beside(path: Path, name: str) -> Path | None:
    """The file of this name in the same folder, if any. One packed like ``path`` is preferred."""
    packing = path.name.removeprefix(unpacked_name(path))
    found = (path.parent / f"{name}{suffix}" for suffix in (packing, "", *PACKED_SUFFIXES))
    return next((other for other in found if os.path.isfile(other)), None)


class Source:
    """An input file: its unpacked ``data``, its decoded ``text``, and messages that name it.

    A place in the file is a line number or a few words. ``format``, ``layout`` and the table of ``donors``
    are those that the user gave.
    """

    def __init__(self, path: str | Path, format: str | None = None, layout: Layout | None = None) -> None:
        self.path = Path(path)
        self.layout = layout or Layout()
        self.format = format
        self.stem = Path(unpacked_name(self.path)).stem
        self.donors: Source | None = None
        self.companions: list[Source] = []
        self.usages: list[Usage] = []
        self.data = self._unpack(self._load())

    def _at(self, place: int | str | None) -> str:
        where = "" if place is None else f", line {place}" if isinstance(place, int) else f", {place}"
        return printable(self.path) + where

    def error(self, cause: str, place: int | str | None = None) -> InputError:
        return InputError(f"{self._at(place)}: {cause}")

    def warn(self, cause: str, place: int | str | None = None) -> None:
        warnings.warn(f"{self._at(place)}: {cause}", InputWarning, stacklevel=2)

    def companion(self, name: str) -> "Source | None":
        """Open the file of this name beside this one, if there is one."""
        path = beside(self.path, name)
        if path is None or path == self.path:
            return None
        self.companions.append(Source(path, layout=self.layout))
        return self.companions[-1]

    def usage(self, sheet: str | None, seen: Iterable[str]) -> Usage:
        """Start the record of what becomes of the columns of this file, or of one of its sheets."""
        name = self.path.name if sheet is None else f"{self.path.name}, sheet {show(sheet)}"
        self.usages.append(Usage(name, list(seen)))
        return self.usages[-1]

    def check_cells(self, rows: int, columns: int) -> None:
        if columns > MAX_COLUMNS:
            raise self.error(f"there are more columns or attributes than the limit of {MAX_COLUMNS:,}")
        if rows * columns > MAX_CELLS:
            raise self.error(f"the columns have more cells than the limit of {MAX_CELLS:,}")

    def check_size(self, size: int, what: str = "the file", *, is_parquet: bool = False) -> None:
        if size > (limit := MAX_PARQUET_BYTES if is_parquet else MAX_BYTES):
            raise self.error(f"{what} is larger than the limit of {limit // 2**20:,} MiB")

    def too_deep(self) -> InputError:
        return self.error(f"the content is nested deeper than the limit of {MAX_NESTING} levels")

    def _load(self) -> bytes:
        try:
            with self.path.open("rb") as file:
                is_parquet = file.peek().startswith(PARQUET_MARK)
                self.check_size(os.fstat(file.fileno()).st_size, is_parquet=is_parquet)
                return self._drain(file, "the file", is_parquet=is_parquet)
        except FileNotFoundError:
            raise self.error("there is no such file") from None
        except IsADirectoryError:
            raise self.error("this is a folder, not a file") from None
        except OSError as error:
            raise self.error(f"cannot read the file: {error.strerror or error}") from None

    def _drain(self, stream: io.BufferedIOBase, what: str, *, is_parquet: bool = False) -> bytes:
        data = io.BytesIO()
        while chunk := stream.read(2**20):
            data.write(chunk)
            self.check_size(data.tell(), what, is_parquet=is_parquet)
        return data.getvalue()

    def _unpack(self, data: bytes) -> bytes:
        try:
            if data.startswith(b"\x1f\x8b"):
                return self._drain(gzip.GzipFile(fileobj=io.BytesIO(data)), "the unpacked file")
            if data.startswith(b"\xfd7zXZ\0"):
                with lzma.LZMAFile(io.BytesIO(data)) as stream:
                    return self._drain(stream, "the unpacked file")
        except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
            raise self.error(f"the packed file is damaged or cut short ({error})") from None
        return data

    def _marked_encoding(self) -> str | None:
        for mark, encoding in _MARKS:
            if self.data.startswith(mark):
                return encoding
        # Without a mark, UTF-16 shows in the zero byte that goes with each Latin letter.
        even, odd = self.data[0:400:2], self.data[1:400:2]
        if odd.count(0) > len(odd) / 2 > even.count(0):
            return "UTF-16-LE"
        if even.count(0) > len(even) / 2 > odd.count(0):
            return "UTF-16-BE"
        declared = _DECLARED.match(self.data)
        if declared and not declared[1].lower().startswith(b"utf"):
            return declared[1].decode()
        return None

    def _decode(self) -> str:
        encoding = self._marked_encoding()
        try:
            return self.data.decode(encoding or "UTF-8")
        except (LookupError, UnicodeError) as error:
            if encoding is None and isinstance(error, UnicodeDecodeError):
                return self._decode_code_page(error.start)
            raise self.error(f"cannot decode the text as {encoding}: save it again as UTF-8") from None

    def _decode_code_page(self, first: int) -> str:
        if b"\0" in self.data:
            return self.data.decode("latin-1")  # No text at all, which the caller reports.
        line = self.data.count(b"\n", 0, first) + 1
        # Windows-1252 would spell one name in two ways if parts of the file are UTF-8.
        mixed = re.search(rb"[a-z]\xc3[\xa0-\xbf]", self.data)
        if mixed or re.search(rb"[\x81\x8d\x8f\x90\x9d]", self.data):
            raise self.error("the text is neither UTF-8 nor Windows-1252: save it again as UTF-8", line)
        text = self.data.decode("cp1252")
        word = re.split(r"[\n\r,;\t]", text[max(first - 20, 0) : first])[-1]
        word += re.split(r"[\n\r,;\t]", text[first : first + 20])[0]
        self.warn(
            f"the text is not UTF-8, so it was read as Windows-1252. "
            f"If {show(word)} is misspelled, save the file as UTF-8",
            line,
        )
        return text

    @cached_property
    def text(self) -> str:
        """The content with plain line ends, and without byte-order marks."""
        text = self._decode()
        if "\0" in text:
            cause = "there is a zero byte, so the file is damaged, or is of a kind that is not read here"
            raise self.error(cause, text.count("\n", 0, text.index("\0")) + 1)
        # Joined files have marks in the middle, and DOS tools end a file with Ctrl-Z.
        text = text.replace("\ufeff", "").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")
        text = unfenced(text)
        if text.count("\n") > MAX_LINES:
            raise self.error(f"the file has more lines than the limit of {MAX_LINES:,}")
        if not text or text.isspace():
            raise self.error("the file is empty")
        return text

    @cached_property
    def head(self) -> str:
        """The start of the text, which is enough to recognise a format."""
        return self.text.lstrip()[:65_536]

    def lines(self) -> Iterator[tuple[int, str]]:
        """The numbered, trimmed lines that hold more than separators."""
        for number, line in enumerate(self.text.split("\n"), 1):
            if (line := line.strip()).strip(",; \t"):
                yield number, line
