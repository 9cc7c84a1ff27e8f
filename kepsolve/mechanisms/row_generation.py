"""``maxrp`` by the row generation of Blom, Smeulders and Spieksma, with the master program on CBC."""

import time

from kepsolve.exchanges.columns import Plan
from kepsolve.exchanges.measures import gain
from kepsolve.model.results import Statistics
from kepsolve.packing import cbc, solver
from kepsolve.packing.goals import Need, Record
from kepsolve.packing.listed import Listed
from kepsolve.packing.program import Program, Row
from kepsolve.packing.space import MAX_BLEND
from kepsolve.rejection.problem import Problem
from kepsolve.rejection.rkep import rejections, subset_row
from kepsolve.support.clock import OutOfTime

# The tiebreak needs no proof. Where it is a second solve, CBC gets so many nodes for it.
TIEBREAK_NODES = 10_000


class RowGeneration:
    """The packing program with the constraints found so far, and the paper's tiebreak."""

    def __init__(self, problem: Problem, space: Listed, tiebreak: bool, statistics: Statistics) -> None:
        self.problem, self.space, self.statistics = problem, space, statistics
        self._is_internal = gain(problem.graph, internal=True)
        self._internal = self._is_internal.of(space.columns) if tiebreak else None
        self._rows: list[Need] = []

    def _master(self, program: Program, record: Record) -> Plan | None:
        """An optimal solution of the rows so far, whose value bounds the record. None if there is none."""
        internal, clock = self._internal, record.clock
        if not cbc.is_reliable(program):
            best = record.relaxed(record.goal)
            solver.maximise(program, best)
            if best.plan is None or internal is None:
                return best.plan
            held = program.adding(Row.dense(program.objective, best.value)).aiming(internal)
            second = cbc.search(held, clock, above=self._is_internal.total(best.plan), nodes=TIEBREAK_NODES)
            return best.plan if second is None else program.columns.plan(second)
        most = sum(self.problem.alone(agent).value for agent in self.problem.agents)
        in_one_solve = int(abs(program.objective).max(initial=0)) * most <= MAX_BLEND
        found = cbc.solve(program, clock, tiebreak=internal if in_one_solve else None, most=most)
        record.tighten(found.bound)
        if (chosen := found.chosen) is None:
            return None
        if internal is not None and found.proven and not in_one_solve:
            held = program.adding(Row.dense(program.objective, found.value)).aiming(internal)
            second = cbc.search(held, clock, above=int(internal[chosen].sum()), nodes=TIEBREAK_NODES)
            chosen = chosen if second is None else second
        return program.columns.plan(chosen)

    def improve(self, record: Record) -> None:
        problem, space, statistics = self.problem, self.space, self.statistics
        program = space.program(record.goal).adding(*map(space.row, self._rows))
        while True:
            started = time.monotonic()
            plan = self._master(program, record)
            solved = time.monotonic()
            statistics.iterations += 1
            statistics.master_seconds += solved - started
            if plan is None:
                break
            found = rejections(problem, plan, record.clock.extended(0.5))
            statistics.separation_seconds += time.monotonic() - solved
            if not found:
                record.offer(plan)
                break
            rows = [subset_row(problem, plan, rejection, space.columns.has_links) for rejection in found]
            statistics.constraints += len(rows)
            self._rows += rows
            program = program.adding(*map(space.row, rows))
        if not record.closed:
            raise OutOfTime
