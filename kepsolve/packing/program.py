"""Set packing with side rows: the integer program that every mechanism, β and RKEP are cases of."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from kepsolve.exchanges.columns import NONE, Columns
from kepsolve.packing.parameters import DEFAULTS, PackingParameters
from kepsolve.packing.subproblem import SolveState
from kepsolve.support.arrays import Floats, Ints


def scale_below(number: float, limit: float) -> float:
    """The largest power of 2, up to 1, that brings the number to the limit or below."""
    return 2.0 ** -max(0, math.ceil(math.log2(max(number, 1) / limit)))


@dataclass(frozen=True)
class Row:
    """Σ value[k]·x[index[k]] ≥ at_least, in whole numbers."""

    index: Ints
    value: Ints
    at_least: int

    @classmethod
    def dense(cls, coefficients: Ints, at_least: int) -> "Row":
        index = np.flatnonzero(coefficients)
        return cls(index, coefficients[index].astype(np.int64), at_least)

    def holds(self, chosen: Ints) -> bool:
        return int(self.value[np.isin(self.index, chosen)].sum()) >= self.at_least

    def excluding(self, chosen: Ints) -> "Row":
        """A row of ±1 that cuts off a choice which misses this row, however narrowly.

        Valid because a choice that meets this row must add a column that helps or drop one that harms.
        """
        taken = np.isin(self.index, chosen)
        signs = ((self.value > 0) & ~taken).astype(np.int64) - ((self.value < 0) & taken)
        return Row(self.index[signs != 0], signs[signs != 0], 1 - int((signs < 0).sum()))

    @cached_property
    def scaled(self) -> tuple[Floats, float]:
        """The row for a floating-point solver. Large numbers are divided by a power of 2, which is exact."""
        scale = scale_below(self.largest, 8192)
        return self.value * scale, self.at_least * scale

    @cached_property
    def largest(self) -> int:
        """The largest absolute coefficient."""
        return int(np.abs(self.value).max(initial=0))


@dataclass(frozen=True)
class Packed:
    """The best choice of columns found (None if there is none), its value, and a proven bound."""

    chosen: Ints | None
    value: int
    bound: float

    @property
    def proven(self) -> bool:
        """Whether the choice is optimal or, without one, whether the program is infeasible."""
        return self.bound == -np.inf if self.chosen is None else self.value >= self.bound


@dataclass(frozen=True)
class Program:
    """Maximise ``objective`` over vertex-disjoint columns that meet ``rows``."""

    columns: Columns
    objective: Ints
    rows: tuple[Row, ...] = ()
    parameters: PackingParameters = DEFAULTS

    def adding(self, *rows: Row) -> "Program":
        return replace(self, rows=self.rows + rows)

    def with_objective(self, objective: Ints) -> "Program":
        other = replace(self, objective=objective)
        vars(other)["layout"] = self.layout
        return other

    def only(self, keep: Ints) -> "Program":
        """The program over some of the columns, numbered anew."""
        place = np.full(len(self.columns), NONE)
        place[keep] = np.arange(len(keep))
        rows = []
        for row in self.rows:
            kept = place[row.index] != NONE
            rows.append(Row(place[row.index[kept]], row.value[kept], row.at_least))
        return Program(self.columns[keep], self.objective[keep], tuple(rows), self.parameters)

    @cached_property
    def layout(self) -> tuple[Ints, Floats, Floats]:
        """The rows that all programs have: a vertex is used once, a token is fed if it is needed.

        Column j has the coefficient ``signs[s]`` in the row ``slots[s, j]`` (unless that is NONE), and
        row r sums to at most ``limits[r]``.
        """
        columns = self.columns
        slots = columns.vertices.T.astype(np.int64)
        signs = np.ones(len(slots))
        vertices = int(slots.max(initial=0)) + 1
        if columns.has_links:
            tokens = np.stack([columns.needs, columns.feeds])
            slots = np.vstack([slots, np.where(tokens == NONE, NONE, tokens + vertices)])
            signs = np.append(signs, [1, -1])
        used = np.zeros(int(slots.max(initial=0)) + 2, dtype=bool)
        used[slots[signs > 0]] = True
        used[NONE] = False
        number = np.where(used, np.cumsum(used) - 1, NONE)
        limits = (np.flatnonzero(used) < vertices).astype(np.float64)
        return np.ascontiguousarray(number[slots]), signs, limits

    def entries(self, which: Ints) -> tuple[Ints, Ints, Floats]:
        """The nonzeros (row, place in ``which``, value) of some columns, with every row written as ≤."""
        slots, signs, limits = self.layout
        block = slots[:, which]
        slot, place = np.nonzero(block != NONE)
        parts = [(block[slot, place], place, signs[slot])]
        if self.rows:
            places = np.full(len(self.columns), NONE)
            places[which] = np.arange(len(which))
        for number, row in enumerate(self.rows, start=len(limits)):
            kept = np.flatnonzero(places[row.index] != NONE)
            parts.append((np.full(len(kept), number), places[row.index[kept]], -row.scaled[0][kept]))
        rows, columns, values = map(np.concatenate, zip(*parts, strict=True))
        return rows, columns, values

    @cached_property
    def limits(self) -> Floats:
        """The right-hand sides that go with `entries`."""
        return np.append(self.layout[2], [-row.scaled[1] for row in self.rows])

    def packs(self, chosen: Ints) -> bool:
        """Whether the columns are disjoint and their links join up."""
        slots, signs, limits = self.layout
        load = np.zeros(len(limits) + 1)
        np.add.at(load, slots[:, chosen], signs[:, None])
        return bool((load[:-1] <= limits).all())

    def admits(self, chosen: Ints) -> bool:
        return self.packs(chosen) and all(row.holds(chosen) for row in self.rows)

    def value(self, chosen: Ints) -> int:
        return int(self.objective[chosen].sum())

    def offer(self, chosen: Ints | None, state: SolveState) -> None:
        """Hand a choice of columns to the state, if it is a solution and better than the state's."""
        if chosen is not None and self.value(chosen) > state.value and self.admits(chosen):
            state.add_solution(self.columns.plan(chosen), self.value(chosen))
