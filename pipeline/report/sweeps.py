"""Measures against the value of a swept key, as a figure and a table."""

import math
import textwrap
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple, Protocol, TypeVar

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure as Canvas

from kepsolve.support.text import printable

from ..studies.sweeps import Sweep
from .document import MISSING, Figure, Record, Section, Table
from .figures import marks, shared_legend
from .statistics import Estimate

COLUMNS = 3


class Swept(Protocol):
    @property
    def sweep(self) -> Sweep: ...


Set = TypeVar("Set", bound=Swept)


class Measured(NamedTuple):
    """One measure of some sets."""

    name: str
    title: str
    estimate: Estimate | None
    unsolved: int = 0
    """Instances that are unsolved or infeasible."""


class Point(NamedTuple):
    line: str
    value: str
    """Of the swept key."""
    measured: Measured


def points_by_key(
    sets: Sequence[Set], source: Callable[[Set], str], measure: Callable[[list[Set]], Sequence[Measured]]
) -> dict[str, list[Point]]:
    """For each swept key, the lines that have several values. A line pools the sizes of one source."""
    found = {}
    for key in dict.fromkeys(key for one in sets for key, _ in one.sweep.values):
        points = [
            Point(line, value, measured)
            for line, values in lines_of(sets, key, source)
            for value, members in values.items()
            for measured in measure(members)
        ]
        if any(point.measured.estimate for point in points):
            found[key] = points
    return found


def lines_of(
    sets: Sequence[Set], key: str, source: Callable[[Set], str]
) -> Iterator[tuple[str, dict[str, list[Set]]]]:
    """The label of each line, with its sets under each value of the key."""
    lines: dict[tuple[str, Sweep], dict[str, list[Set]]] = {}
    for one in sets:
        if (value := dict(one.sweep.values).get(key)) is not None:
            lines.setdefault((source(one), one.sweep.without(key)), {}).setdefault(value, []).append(one)
    seen: list[str] = []
    for (name, others), values in lines.items():
        if len(values) > 1:
            seen.append(label := printable(", ".join([name, *map(" = ".join, others.values)])))
            yield label + (f" ({seen.count(label)})" if seen.count(label) > 1 else ""), values


def section(by_key: Mapping[str, Sequence[Point]], caption: str) -> Section:
    pairs = [(_figure(key, points, caption), _table(key, points)) for key, points in by_key.items()]
    return Section("Sweeps", [part for pair in pairs for part in pair])


def _figure(key: str, points: Sequence[Point], caption: str) -> Figure:
    points = [point for point in points if point.measured.estimate]
    values = list(dict.fromkeys(point.value for point in points))
    if all(value.isdigit() for value in values):
        values.sort(key=int)
    lines = list(dict.fromkeys(point.line for point in points))
    titles = list(dict.fromkeys(point.measured.title for point in points))
    columns = 2 if len(titles) == 4 else min(COLUMNS, len(titles))
    rows = math.ceil(len(titles) / columns)

    def draw(canvas: Canvas) -> None:
        for place, title in enumerate(titles, 1):
            axes = canvas.add_subplot(rows, columns, place)
            _draw(axes, [point for point in points if point.measured.title == title], lines, values)
            axes.set(title=textwrap.fill(title, 120 // columns), xlabel=key)
        shared_legend(canvas, min(2, len(lines)))

    if any(point.measured.unsolved for point in points):
        caption += " Some instances are unsolved or infeasible: the table marks where."
    size = 10, 0.7 + 2.4 * rows + 0.1 * len(lines)
    return Figure(f"sweep-{key}", f"What {key} changes", caption, draw, size)


def _draw(axes: Axes, points: Sequence[Point], lines: Sequence[str], values: Sequence[str]) -> None:
    numeric = all(value.isdigit() for value in values)
    for k, line in enumerate(lines):
        own = sorted((values.index(p.value), p.measured.estimate) for p in points if p.line == line)
        if own:
            x = np.array([place for place, _ in own]) + 0.3 * (k - (len(lines) - 1) / 2) / len(lines)
            value, low, high = np.array([estimate for _, estimate in own], float).T
            axes.vlines(x, low, high, marks(k)["color"], linewidth=1)
            axes.plot(x, value, ms=4.5, ls="-" if numeric else "", label=line, **marks(k))
    crowded = sum(map(len, values)) > 32
    labels = [printable(value) for value in values]
    axes.set_xticks(range(len(values)), labels, rotation=30 * crowded, ha="right" if crowded else "center")
    axes.set_xlim(-0.5, len(values) - 0.5)
    axes.ticklabel_format(axis="y", useOffset=False)
    axes.grid(False, axis="x")


def _table(key: str, points: Sequence[Point]) -> Table:
    names = list(dict.fromkeys(point.measured.name for point in points))
    cells: dict[tuple[str, str], dict[str, str]] = {}
    records: list[Record] = []
    for line, value, (name, _, estimate, unsolved) in points:
        text = f"{estimate.value:.3f}" if estimate else MISSING
        cells.setdefault((line, value), {})[name] = text + "*" * bool(unsolved)
        numbers = dict(zip(("value", "low", "high"), estimate or (None,) * 3, strict=False))
        records.append({"pools": line, key: value, "measure": name, **numbers, "unsolved": unsolved})
    rows = [[*labels, *(own.get(name, "") for name in names)] for labels, own in cells.items()]
    note = " * Some instances are unsolved or infeasible." * any(point.measured.unsolved for point in points)
    caption = f"The points of the figure. The CSV file has their intervals too.{note}"
    return Table(f"by-{key}", f"By {key}", caption, ["pools", key, *names], rows, 2, records)
