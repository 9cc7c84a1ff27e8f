"""Progress on standard error: a bar on a terminal, and now and then a line in a log."""

import sys
import time
from collections import Counter
from contextlib import suppress

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn
from rich.table import Column

LOG_SECONDS = 30
FIRST_LOG_SECONDS = 8


def say(message: str) -> None:
    with suppress(OSError):  # A closed terminal must not keep a run from cleaning up.
        print(f"{message}\n", end="", file=sys.stderr, flush=True)  # In one piece: two threads speak.


class Meter:
    def __init__(self, total: int) -> None:
        self.counts: Counter[str] = Counter()
        self._total = total
        self._next_log = time.monotonic() + FIRST_LOG_SECONDS
        self._bar = Progress(
            BarColumn(bar_width=20),
            TextColumn("{task.description}", markup=False, table_column=Column(overflow="fold")),
            TimeElapsedColumn(),
            console=Console(stderr=True),
            auto_refresh=False,
            transient=True,
            redirect_stdout=False,
        )
        self._line = self._bar.add_task("", total=total)
        self._terminal = sys.stderr.isatty()

    def __enter__(self) -> "Meter":
        if self._terminal:
            self._bar.start()
        return self

    def __exit__(self, *_: object) -> None:
        if self._terminal:
            with suppress(OSError):
                self._bar.stop()

    def show(self, workforce: str) -> None:
        done = self.counts.total()
        text = (
            f"{done:,}/{self._total:,} tasks, {self.counts['time_limit']:,} timed out, "
            f"{self.counts['failed']:,} failed, {workforce}"
        )
        if self._terminal:
            self._bar.update(self._line, completed=done, description=text, refresh=True)
        elif time.monotonic() >= self._next_log:
            self._next_log = time.monotonic() + LOG_SECONDS
            say(text)
