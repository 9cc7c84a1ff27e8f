"""A mechanism's optimal plans, searched by how many transplants each agent receives."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from kepsolve.credits.coalitions import recipients
from kepsolve.errors import InputError
from kepsolve.exchanges.columns import NONE, SHARED, Columns, Plan
from kepsolve.mechanisms import maxint, maxrp
from kepsolve.mechanisms.row_generation import subset_row
from kepsolve.packing import Program, Row, maximise
from kepsolve.packing.relaxation import Relaxation
from kepsolve.rejection.problem import Problem
from kepsolve.rejection.rkep import Rejection, rejections
from kepsolve.support.arrays import Ints
from kepsolve.support.clock import Clock, OutOfTime

DIVES = 4


@dataclass(frozen=True)
class Quota:
    """At most ``most`` of these (agent, transplants) may come true."""

    outcomes: Sequence[tuple[int, int]]
    most: int


def received(problem: Problem, plan: Plan) -> list[int]:
    """The transplants of each agent's recipients."""
    pool = problem.pool
    pairs = [v for path in plan for v in path if not pool.ndd[v]]
    counts: list[int] = np.bincount(pool.owner[pairs], minlength=len(pool.agents)).tolist()
    return counts


def _admitted(problem: Problem, mechanism: str) -> Program:
    """The program of the plans that a mechanism admits. The rows of ``maxrp`` are found later."""
    if mechanism == "maxint":
        return maxint.program(problem)[0]
    if mechanism == "social":
        return Program(problem.columns, problem.columns.social)
    if mechanism != "maxrp":
        raise InputError(f"credits do not work with the mechanism {mechanism}")
    columns = maxrp.exchanges(problem)
    return Program(columns, columns.social)


def _switches(count: int) -> Columns:
    """Free 0/1 variables."""
    nothing, none = np.zeros(count, dtype=np.int64), np.full(count, NONE)
    return Columns(none[:, None], nothing[:, None], nothing, np.full(count, SHARED), none, none)


class Optima:
    """The plans that a mechanism admits and that have its optimal ``value``. Raises OutOfTime."""

    def __init__(self, problem: Problem, mechanism: str, value: int, clock: Clock) -> None:
        self.problem, self.clock = problem, clock
        self._must_be_safe = mechanism == "maxrp"
        whole = _admitted(problem, mechanism)
        relaxation = Relaxation(whole, clock)
        relaxation.solve()
        # A column whose reduced cost exceeds the gap to the LP bound is in no plan of this value.
        kept = whole.only(np.flatnonzero(-relaxation.reduced <= relaxation.bound - value))
        self._columns = kept.columns
        self._rows = (*kept.rows, Row.dense(kept.objective, value))

    @cached_property
    def _receives(self) -> list[Ints]:
        agents = recipients(self.problem.pool, self._columns)
        return [(agents == agent).sum(axis=1) for agent in self.problem.agents]

    @cached_property
    def most(self) -> list[int]:
        """For each agent, a bound on its transplants."""
        return received(self.problem, (tuple(set(self._columns.vertices.ravel().tolist()) - {NONE}),))

    def with_more_than(self, transplants: int) -> Plan | None:
        return self._find(self._columns, [Row.dense(np.sum(self._receives, axis=0), transplants + 1)])

    def within(
        self, allowed: Mapping[int, Sequence[int]], quotas: Sequence[Quota], total: int
    ) -> Plan | None:
        """A plan of ``total`` transplants, in which each agent receives one of its rising ``allowed`` counts.

        Most agents need only a least and a most. The others get a 0/1 variable for each count.
        """
        counted = {agent for quota in quotas for agent, _ in quota.outcomes}
        rows = [Row.dense(np.sum(self._receives, axis=0), total)]
        switch: dict[tuple[int, int], int] = {}
        for agent, counts in allowed.items():
            own = Row.dense(self._receives[agent], 0)
            if agent not in counted and counts[-1] - counts[0] < len(counts):
                rows += _between(own.index, own.value, counts[0], counts[-1])
                continue
            new = len(self._columns) + len(switch) + np.arange(len(counts))
            switch.update(zip(((agent, count) for count in counts), new.tolist(), strict=True))
            rows += _between(new, np.ones_like(new), 1, 1)
            rows += _between(np.append(own.index, new), np.append(own.value, np.negative(counts)), 0, 0)
        for quota in quotas:
            index = np.array([switch[outcome] for outcome in quota.outcomes])
            rows.append(Row(index, -np.ones_like(index), -quota.most))
        columns = Columns.join([self._columns, _switches(len(switch))]) if switch else self._columns
        return self._find(columns, rows)

    def _find(self, columns: Columns, rows: list[Row]) -> Plan | None:
        while True:
            program = Program(columns, np.zeros(len(columns), dtype=np.int64), (*self._rows, *rows))
            if (chosen := self._any_solution(program)) is None:
                return None
            plan = self._columns.plan(chosen[chosen < len(self._columns)])
            found = rejections(self.problem, plan, self.clock) if self._must_be_safe else []
            if not found:
                return plan
            # These rows hold for every rejection-proof plan, so later searches start with them.
            for rejection in found:
                self._rows += tuple(self._rows_against(plan, rejection))

    def _rows_against(self, plan: Plan, rejection: Rejection) -> Iterator[Row]:
        """The rejection's subset row, and that of each exchange in it that alone is a reason to reject."""
        problem, columns = self.problem, self._columns
        yield _capped(subset_row(problem, columns, plan, rejection))
        if len(rejection.makes) > 1:
            for path in rejection.makes:
                yield _capped(subset_row(problem, columns, (), Rejection(rejection.agent, (), (path,))))

    def _any_solution(self, program: Program) -> Ints | None:
        relaxation = Relaxation(program, self.clock)
        relaxation.solve()
        if relaxation.bound < 0:  # Every solution is worth 0, so there is none.
            return None
        chosen = relaxation.dive()
        # Another objective sends the dive another way, at a small part of the cost of CBC. Plans with
        # many internal exchanges are the least likely to be rejected.
        random = np.random.default_rng(0)
        internal = program.columns.agent != SHARED
        for _ in range(DIVES):
            if chosen is not None:
                return chosen
            steered = replace(program, objective=internal + (random.random(len(internal)) < 0.1).astype(int))
            relaxation = Relaxation(steered, self.clock)
            relaxation.solve()
            chosen = relaxation.dive()
        best = maximise(program, self.clock, chosen)
        if best.chosen is None and not best.proven:
            raise OutOfTime
        return best.chosen


def _capped(row: Row) -> Row:
    """The same row for 0/1 variables, but tighter for the LP."""
    return Row(row.index, np.minimum(row.value, row.at_least), row.at_least)


def _between(index: Ints, value: Ints, least: int, most: int) -> list[Row]:
    return [Row(index, value, least), Row(index, -value, -most)]
