"""Reading a certificate, one line of JSON at a time. The file may be hostile, so everything has a limit."""

import gzip
import io
import json
import math
import zlib
from typing import Any, BinaryIO

from kepsolve.support.clock import Clock

FORMAT, VERSION = "kepsolve certificate", 1
MAX_LINE_BYTES = 4_000_000
MAX_WORK = 10**12
"""Work is counted in entries of arrays. This much takes a few hours."""
LINE_WORK, BYTE_WORK = 20_000, 100
"""What a line and each of its bytes count for. So at most 10 GB are unpacked, a line at a time."""
SPARE_LINES = 20_000
"""A file has at most so many more lines than bytes, so a small compressed one cannot take long."""
MAX_NUMBER = 2**256


class Invalid(Exception):
    """Why the present line of the certificate does not hold."""


def need(condition: object, cause: str) -> None:
    if not condition:
        raise Invalid(cause)


def items(given: Any) -> list[Any]:
    need(type(given) is list, "a list is expected")
    return list(given)


def wholes(given: Any, low: int = -MAX_NUMBER, high: int = MAX_NUMBER) -> list[int]:
    """A list of whole numbers, each from ``low`` to ``high``."""
    need(type(given) is list and set(map(type, given)) <= {int}, "a list of whole numbers is expected")
    need(not given or (low <= min(given) and max(given) <= high), "a number is out of range")
    return list(given)


class Reader:
    def __init__(self, file: BinaryIO, clock: Clock) -> None:
        self._most_lines = math.inf
        if file.seekable():
            self._most_lines = SPARE_LINES + file.seek(0, io.SEEK_END)
            file.seek(0)
        buffered = io.BufferedReader(file)  # type: ignore[type-var]
        self._file = gzip.GzipFile(fileobj=buffered) if buffered.peek(2)[:2] == b"\x1f\x8b" else buffered
        self.line, self._work, self._clock = 0, 0, clock

    def spend(self, work: int) -> None:
        self._work += work
        need(self._work <= MAX_WORK, "the certificate takes more work than the checker's limit")
        self._clock.check()

    def next(self) -> Any:
        """The next line's JSON, or None at the end of the file."""
        self.line += 1
        need(self.line <= self._most_lines, "the file unpacks to more lines than any proof of its size")
        try:
            text = self._file.readline(MAX_LINE_BYTES + 1)
            need(len(text) <= MAX_LINE_BYTES, f"the line is longer than {MAX_LINE_BYTES:,} bytes")
            self.spend(LINE_WORK + BYTE_WORK * len(text))
            data = json.loads(text.decode()) if text else None
        except (OSError, EOFError, zlib.error):
            raise Invalid("the file is damaged or cut short") from None
        except (ValueError, RecursionError):
            raise Invalid("the line is not JSON that a certificate can hold") from None
        need(data is not None or not text, "the line is null")
        return data
