"""Measures against the value of a swept key, as a figure and a table."""

import math
import re
import textwrap
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Generic, NamedTuple, Protocol, TypeVar

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure as Canvas

from kepsolve.support.text import printable

from ..studies.functions import Function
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
    is_ratio: bool = False


class Point(NamedTuple):
    line: str
    value: str
    """Of the swept key."""
    measured: Measured


def points_by_key(
    sets: Sequence[Set],
    source: Callable[[Set], str],
    measure: Callable[[list[Set]], Sequence[Measured]],
    keys: Iterable[str] = (),
) -> dict[str, list[Point]]:
    """For each swept key, the lines that have several values. A line pools the sizes of one source."""
    found = {}
    for key in keys or dict.fromkeys(key for one in sets for key, _ in one.sweep.values):
        points = [
            Point(line, value, measured)
            for line, values in lines_of(sets, key, source)
            for value, members in values.items()
            for measured in measure(members)
        ]
        if any(point.measured.estimate for point in points):
            found[key] = points
    return found


@dataclass(frozen=True)
class Variant(Generic[Set]):
    """A user's mechanism with one choice of its keywords, on one set."""

    set: Set
    function: Function

    @property
    def sweep(self) -> Sweep:
        """A keyword with the name of a swept key of the set gets a suffix."""
        taken = dict(self.set.sweep.values)
        own = ((f"{key}_keyword" if key in taken else key, value) for key, value in self.function.swept)
        return Sweep(self.set.sweep.table, (*self.set.sweep.values, *own))


def points_by_keyword(
    variants: Sequence[Variant[Set]],
    source: Callable[[Set], str],
    measure: Callable[[list[Set], str], Sequence[Measured]],
) -> dict[str, list[Point]]:
    """As `points_by_key`, for the swept keywords of mechanisms. ``measure`` also gets a mechanism's name."""

    def line(variant: Variant[Set]) -> str:
        return f"{variant.function.name_without(list(dict(variant.function.swept)))} in {source(variant.set)}"

    def measure_all(members: list[Variant[Set]]) -> Sequence[Measured]:
        return measure([one.set for one in members], members[0].function.name)

    keys = dict.fromkeys(key for one in variants for key, _ in one.sweep.values[len(one.set.sweep.values) :])
    return points_by_key([one for one in variants if one.function.swept], line, measure_all, keys)


def joint(*by_keys: Mapping[str, Sequence[Point]]) -> dict[str, list[Point]]:
    keys = dict.fromkeys(key for by_key in by_keys for key in by_key)
    return {key: [point for by_key in by_keys for point in by_key.get(key, ())] for key in keys}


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


def _are_numbers(values: Sequence[str]) -> bool:
    return all(re.fullmatch(r"-?[0-9]+(\.[0-9]+)?(e[+-]?[0-9]+)?", value) for value in values)


def _figure(key: str, points: Sequence[Point], caption: str) -> Figure:
    points = [point for point in points if point.measured.estimate]
    values = list(dict.fromkeys(point.value for point in points))
    if _are_numbers(values):
        values.sort(key=float)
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

    caption = f"Each value has {'pools of its own' if key == 'ndds' else 'the same pools'}. {caption}"
    if any(point.measured.unsolved for point in points):
        caption += " Some instances are unsolved or infeasible: the table marks where."
    size = 10, 0.7 + 2.4 * rows + 0.1 * len(lines)
    return Figure(f"sweep-{key}", f"What {key} changes", caption, draw, size)


def _draw(axes: Axes, points: Sequence[Point], lines: Sequence[str], values: Sequence[str]) -> None:
    numeric = _are_numbers(values)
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
    for line, value, (name, _, estimate, unsolved, _) in points:
        text = f"{estimate.value:.3f}" if estimate else MISSING
        cells.setdefault((line, value), {})[name] = text + "*" * bool(unsolved)
        numbers = dict(zip(("value", "low", "high"), estimate or (None,) * 3, strict=False))
        records.append({"pools": line, key: value, "measure": name, **numbers, "unsolved": unsolved})
    rows = [[*labels, *(own.get(name, "") for name in names)] for labels, own in cells.items()]
    note = " * Some instances are unsolved or infeasible." * any(point.measured.unsolved for point in points)
    caption = f"The points of the figure. The CSV file has their intervals too.{note}"
    return Table(f"by-{key}", f"By {key}", caption, ["pools", key, *names], rows, 2, records)
