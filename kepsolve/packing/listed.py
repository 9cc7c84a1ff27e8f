"""Exchanges that are all listed, whole or as links."""

import math
from collections.abc import Sequence
from functools import cached_property
from weakref import WeakKeyDictionary

import numpy as np

from kepsolve.exchanges.columns import NONE, Columns, Plan
from kepsolve.exchanges.measures import Measure
from kepsolve.packing import solver
from kepsolve.packing.goals import Goal, Need, Record
from kepsolve.packing.matching import is_quick, match
from kepsolve.packing.program import Program, Row
from kepsolve.packing.relaxation import Relaxation
from kepsolve.packing.space import Space
from kepsolve.support.arrays import Flags
from kepsolve.support.clock import Clock


class Listed(Space):
    def __init__(self, columns: Columns) -> None:
        self.columns = columns
        self._rows: WeakKeyDictionary[Measure, Row] = WeakKeyDictionary()
        self._last: tuple[Goal, Relaxation] | None = None

    @cached_property
    def is_two_way(self) -> bool:
        """Whether a plan is a matching."""
        return not self.columns.has_links and bool((self.columns.vertices[:, 2:] == NONE).all())

    def row(self, need: Need) -> Row:
        if need.measure not in self._rows:
            self._rows[need.measure] = Row.dense(need.measure.of(self.columns), 0)
        row = self._rows[need.measure]
        return row if row.at_least == need.at_least else Row(row.index, row.value, need.at_least)

    def program(self, goal: Goal) -> Program:
        return Program(self.columns, goal.objective.of(self.columns), tuple(map(self.row, goal.rows)))

    def _rounded(self, record: Record, grain: int) -> Relaxation | None:
        """The LP, if the record is still open after rounding it."""
        is_matching = len(self.columns) > solver.TINY and not record.goal.needs and self.is_two_way
        if is_matching and is_quick(self.columns):
            match(self.columns, record)
        if record.closed:
            return None
        relaxation = solver.rounded(self.program(record.goal), record, grain)
        self._last = (record.goal, relaxation) if relaxation else None
        if is_matching and relaxation and not record.closed:
            match(self.columns[relaxation.survivors(record.value + 1)], record)
        return None if record.closed else relaxation

    def round(self, record: Record, grain: int = 1) -> None:
        self._rounded(record, grain)

    def improve(self, record: Record) -> None:
        if relaxation := self._rounded(record, 1):
            solver.finish(relaxation, record)

    def bound(self, goal: Goal, clock: Clock) -> float:
        if not len(self.columns):
            return math.inf
        relaxation = Relaxation(self.program(goal), clock)
        relaxation.solve()
        return relaxation.bound

    def afresh(self) -> "Listed":
        return Listed(self.columns)

    def within(self, vertices: Flags) -> "Listed":
        return Listed(self.columns[~self.columns.touching(~vertices)])

    def plus(self, columns: Columns) -> "Listed":
        return Listed(Columns.join([columns, self.columns]))

    def narrowed(self, goal: Goal, value: int, clock: Clock) -> "Listed":
        if not len(self.columns):
            return self
        if self._last and self._last[0] == goal:
            relaxation = self._last[1]
        else:
            relaxation = Relaxation(self.program(goal), clock)
            relaxation.solve()
        return Listed(self.columns[relaxation.survivors(value)])

    def greedy(self, ranking: Sequence[Measure], clock: Clock) -> Plan:
        # A chain's first link is a chain, and where there are links no value is negative.
        columns = self.columns[self.columns.needs == NONE]
        values = np.array([measure.of(columns) for measure in ranking])
        first = np.take_along_axis(values, (values != 0).argmax(axis=0)[None], axis=0)[0]
        order = np.lexsort(-values[::-1])
        order = order[first[order] >= 0]
        taken, chosen = np.zeros(int(columns.vertices.max(initial=0)) + 2, dtype=bool), []
        for block in np.array_split(order, len(order) // 1000 + 1):
            while len(block := block[~taken[columns.vertices[block]].any(axis=1)]):
                chosen.append(block[0])
                taken[columns.vertices[block[0]]] = True
                taken[NONE] = False
        return columns.plan(np.array(chosen, dtype=np.int64))
