"""``maxrp`` by the row generation of Blom, Smeulders and Spieksma, with the master program on CBC."""

import time
from dataclasses import replace

from kepsolve.exchanges.measures import gain
from kepsolve.model.results import Statistics
from kepsolve.packing import cbc
from kepsolve.packing.goals import Need, Record
from kepsolve.packing.listed import Listed
from kepsolve.packing.program import Packed, Program, Row
from kepsolve.rejection.problem import Problem
from kepsolve.rejection.rkep import rejections, subset_row
from kepsolve.support.clock import Clock, OutOfTime


class RowGeneration:
    """The packing program with the constraints found so far, and the paper's tiebreak."""

    def __init__(self, problem: Problem, space: Listed, tiebreak: bool, statistics: Statistics) -> None:
        self.problem, self.space, self.statistics = problem, space, statistics
        self._internal = gain(problem.graph, internal=True).of(space.columns) if tiebreak else None
        self._rows: list[Need] = []

    def _master(self, program: Program, clock: Clock) -> Packed:
        """A solution, with its value and bound in the objective's own units."""
        z = sum(self.problem.alone(agent).value for agent in self.problem.agents) + 1
        if self._internal is not None and int(abs(program.objective).max(initial=0)) * z <= cbc.TRUSTED:
            best = cbc.solve(replace(program, objective=z * program.objective + self._internal), clock)
            return Packed(
                best.chosen, best.value // z, best.bound // z if abs(best.bound) < 1e30 else best.bound
            )
        best = cbc.solve(program, clock)
        if self._internal is not None and best.chosen is not None and best.proven:
            held = program.adding(Row.dense(program.objective, best.value))
            second = cbc.solve(replace(held, objective=self._internal), clock)
            return best if second.chosen is None else replace(best, chosen=second.chosen)
        return best

    def improve(self, record: Record) -> None:
        problem, space, statistics = self.problem, self.space, self.statistics
        program = space.program(record.goal).adding(*map(space.row, self._rows))
        while True:
            started = time.monotonic()
            best = self._master(program, record.clock)
            solved = time.monotonic()
            statistics.iterations += 1
            statistics.master_seconds += solved - started
            record.tighten(best.bound)
            if best.chosen is None:
                break
            plan = space.columns.plan(best.chosen)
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
