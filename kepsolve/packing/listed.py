"""A column source in which every exchange is listed, whole or as the links of chains."""

import math
from collections.abc import Sequence
from functools import cached_property
from weakref import WeakKeyDictionary

import numpy as np

from kepsolve.errors import KepsolveError
from kepsolve.exchanges.columns import NONE, Columns, Plan
from kepsolve.exchanges.linear import LinearExpression
from kepsolve.packing import solver
from kepsolve.packing.column_source import ColumnSource
from kepsolve.packing.matching import match
from kepsolve.packing.parameters import PackingParameters
from kepsolve.packing.program import Program, Row
from kepsolve.packing.relaxation import Relaxation
from kepsolve.packing.subproblem import SideConstraint, SolveState, Subproblem
from kepsolve.support.arrays import Flags, Ints
from kepsolve.support.clock import Clock


class ListedColumns(ColumnSource):
    def __init__(self, columns: Columns, parameters: PackingParameters, places: Ints | None = None) -> None:
        self.columns, self.parameters = columns, parameters
        self.places = np.arange(len(columns)) if places is None else places
        """Where the columns stood in the list that they were cut from by `only`."""
        self._rows: WeakKeyDictionary[LinearExpression, Row] = WeakKeyDictionary()
        self._last: tuple[Subproblem, Relaxation] | None = None

    @property
    def listed(self) -> Columns:
        return self.columns

    @cached_property
    def is_two_way(self) -> bool:
        """Whether every plan is a matching."""
        return not self.columns.has_links and bool((self.columns.vertices[:, 2:] == NONE).all())

    def row(self, constraint: SideConstraint) -> Row:
        if constraint.expression not in self._rows:
            self._rows[constraint.expression] = Row.dense(constraint.expression.of(self.columns), 0)
        row = self._rows[constraint.expression]
        return row if row.at_least == constraint.at_least else Row(row.index, row.value, constraint.at_least)

    def program(self, subproblem: Subproblem) -> Program:
        if self.columns.has_links and not all(each.is_additive for each in subproblem.expressions):
            raise KepsolveError("internal error: a value of whole exchanges was asked of the links of chains")
        rows = tuple(map(self.row, subproblem.rows))
        return Program(self.columns, subproblem.objective.of(self.columns), rows, self.parameters)

    def relaxation(self, subproblem: Subproblem, clock: Clock) -> Relaxation:
        """The subproblem's LP, solved. There must be some columns."""
        if self._last and self._last[0] == subproblem:
            return self._last[1]
        relaxation = Relaxation(self.program(subproblem), clock)
        relaxation.solve()
        return relaxation

    def _rounded(self, state: SolveState, grain: int) -> Relaxation | None:
        """The LP, if the state is still unsolved after rounding it, or after a matching."""
        size = len(self.columns)
        is_matching = (
            size > self.parameters.max_enumerated and self.is_two_way and not state.subproblem.constraints
        )
        if is_matching and self._is_quick_matching:
            match(self.columns, state, in_process=True)
        if state.is_solved:
            return None
        relaxation = solver.rounded(self.program(state.subproblem), state, grain)
        self._last = (state.subproblem, relaxation) if relaxation else None
        if is_matching and relaxation and not state.is_solved:
            rest = self.only(relaxation.survivors(state.value + 1))
            match(rest.columns, state, in_process=rest._is_quick_matching)
        return None if state.is_solved else relaxation

    @property
    def _is_quick_matching(self) -> bool:
        return self.columns.vertex_count * len(self.columns) <= self.parameters.max_quick_matching

    def round(self, state: SolveState, grain: int = 1) -> None:
        self._rounded(state, grain)

    def solve(self, state: SolveState) -> None:
        if relaxation := self._rounded(state, 1):
            solver.finish(relaxation, state)

    def lp_bound(self, subproblem: Subproblem, clock: Clock) -> float:
        return self.relaxation(subproblem, clock).bound if len(self.columns) else math.inf

    def only(self, which: Ints | Flags) -> "ListedColumns":
        return ListedColumns(self.columns[which], self.parameters, self.places[which])

    def afresh(self) -> "ListedColumns":
        return ListedColumns(self.columns, self.parameters, self.places)

    def within(self, vertices: Flags) -> "ListedColumns":
        return self.only(~self.columns.touching(~vertices))

    def plus(self, columns: Columns) -> "ListedColumns":
        return ListedColumns(Columns.join([columns, self.columns]), self.parameters)

    def fixed_by_reduced_cost(self, subproblem: Subproblem, value: int, clock: Clock) -> "ListedColumns":
        return self.only(self.relaxation(subproblem, clock).survivors(value)) if len(self.columns) else self

    def greedy(
        self, ranking: Sequence[LinearExpression], clock: Clock, rows: Sequence[SideConstraint] = ()
    ) -> Plan:
        columns = self.columns[self.columns.needs == NONE]  # Of a chain's links only the first is a chain.
        values = np.array([expression.of(columns) for expression in ranking])
        first = np.take_along_axis(values, (values != 0).argmax(axis=0)[None], axis=0)[0]
        order = np.lexsort(-values[::-1])
        order = order[first[order] >= 0]
        adds = np.array([row.expression.of(columns) for row in rows]).reshape(len(rows), len(columns)).T
        lacking = np.array([row.at_least for row in rows])
        taken, chosen = np.zeros(int(columns.vertices.max(initial=0)) + 2, dtype=bool), []
        # One exchange can make room in a row for another, so with rows all stay candidates to the end.
        for block in np.array_split(order, 1 if rows else len(order) // 1000 + 1):
            while len(block := block[~taken[columns.vertices[block]].any(axis=1)]):
                if not len(fitting := block[(adds[block] >= np.minimum(lacking, 0)).all(axis=1)]):
                    break
                chosen.append(fitting[0])
                lacking = lacking - adds[fitting[0]]
                taken[columns.vertices[fitting[0]]] = True
                taken[NONE] = False
        return columns.plan(np.array(chosen, dtype=np.int64))
