"""The solver log: the route, lines of progress, and the calls, successes and seconds of each component.

It goes to the standard logger ``kepsolve.solver`` at the level INFO.
"""

import logging
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import NamedTuple

from kepsolve.exchanges.columns import Columns

LOGGER = logging.getLogger("kepsolve.solver")
QUIET_SECONDS = 5.0
"""Without news, a line of progress comes after so long."""
BOUND_SECONDS = 0.5
"""Better bounds get a line at most so often."""
_LINE = "%9s %8s  %-18s %14s %14s %8s  %s"


class Progress(NamedTuple):
    """The objective being solved, its best value (None without a plan) and its bound, in users' units."""

    objective: str
    value: float | None
    bound: float


@dataclass
class Counter:
    calls: int = 0
    successes: int = 0
    seconds: float = 0.0


class SolverLog:
    def __init__(self, mechanism: str, progress: Callable[[], Progress]) -> None:
        self.mechanism, self._progress = mechanism, progress
        self.started = self._last_line = time.monotonic()
        self.nodes = 0
        self.counters: dict[tuple[str, str], Counter] = {}
        """By kind, such as "separator", and name."""
        self._running = [("", "start")]
        self._route = ""
        LOGGER.info("%s: started", mechanism)
        LOGGER.info(_LINE, "time", "nodes", "objective", "best plan", "bound", "gap", "found by")

    def route(self, name: str, columns: Columns | None) -> None:
        """Say how the solve goes on, if that is news. ``columns`` is None where they are priced."""
        if name != self._route and LOGGER.isEnabledFor(logging.INFO):
            size = "exchanges priced on demand"
            if columns is not None:
                links = f", of which {columns.is_link.sum():,} are links of chains" * columns.has_links
                size = f"{columns.vertex_count:,} vertex rows, {len(columns):,} columns{links}"
            LOGGER.info("%s: %s; %s", self.mechanism, name, size)
            self._route = name

    @contextmanager
    def running(self, kind: str, name: str) -> Iterator[Counter]:
        """Count and time one call of a component. Plans found meanwhile go under its name."""
        counter, began = self.counters.setdefault((kind, name), Counter()), time.monotonic()
        counter.calls += 1
        self._running.append((kind, name))
        try:
            yield counter
        finally:
            self._running.pop()
            counter.seconds += time.monotonic() - began

    def each_step(self, kind: str, name: str, steps: Iterator[None]) -> Iterator[None]:
        """The same steps, each of which counts as a call."""
        while True:
            with self.running(kind, name):
                if next(steps, True):
                    return
            yield

    def plan_found(self) -> None:
        if counter := self.counters.get(self._running[-1]):
            counter.successes += 1
        self.line(self._running[-1][1])

    def line(self, found_by: str = "", unless_within: float = 0.0) -> None:
        """One line of progress, unless the last came within so many seconds."""
        if (
            not LOGGER.isEnabledFor(logging.INFO)
            or (now := time.monotonic()) < self._last_line + unless_within
        ):
            return
        self._last_line = now
        objective, value, bound = self._progress()
        gap = "-" if value is None else f"{abs(bound - value) / max(abs(bound), abs(value), 1e-300):.2%}"
        figures = "-" if value is None else f"{value:.12g}", f"{bound:.12g}"
        text = _LINE % (f"{now - self.started:.2f} s", self.nodes, objective, *figures, gap, found_by)
        LOGGER.info(text.rstrip())

    def summary(self) -> None:
        LOGGER.info(
            "%s: ended after %.2f s and %d nodes", self.mechanism, time.monotonic() - self.started, self.nodes
        )
        if self.counters:
            LOGGER.info("  %-10s %-28s %9s %10s %9s", "kind", "name", "calls", "successes", "seconds")
        for (kind, name), each in sorted(self.counters.items()):
            LOGGER.info("  %-10s %-28s %9d %10d %9.2f", kind, name, each.calls, each.successes, each.seconds)
