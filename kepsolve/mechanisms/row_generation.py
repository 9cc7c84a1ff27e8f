"""``maxrp`` by the row generation of Blom, Smeulders and Spieksma, with the master program on CBC."""

import itertools
import time
from dataclasses import replace

from kepsolve.exchanges.columns import SHARED, Columns, Plan, covered
from kepsolve.mechanisms.incumbent import Incumbent
from kepsolve.packing import Packed, Program, Row, blend, cbc, holding
from kepsolve.rejection.problem import Problem
from kepsolve.rejection.rkep import Rejection, rejections
from kepsolve.support.clock import Clock, OutOfTime

_series = itertools.count()


def subset_row(problem: Problem, columns: Columns, plan: Plan, rejection: Rejection) -> Row:
    """The subset rejection constraint that a rejection of the plan violates.

    Valid because the agent can always drop whatever touches some internal exchanges Y, and make Y. A link
    does not show whether its chain touches Y, so all of the agent's links count, which only weakens the
    row. To keep it violated, Y then includes the chains that the agent retains.
    """
    owned = problem.owned(rejection.agent)
    links = columns.is_link
    made = rejection.makes
    if links.any():
        made += tuple(p for p in plan if problem.pool.ndd[p[0]] and owned[p[0]] and p not in rejection.drops)
    counted = links | columns.touching(covered(made, len(owned)))
    return Row.dense(columns.value_to(owned) * counted, int(problem.graph.tabulate(made).total_gain.sum()))


class _Master:
    """The packing program with the constraints found so far, and the paper's tiebreak."""

    def __init__(self, problem: Problem, columns: Columns, tiebreak: bool) -> None:
        self.program = Program(columns, columns.social)
        self.internal = columns.total_gain * (columns.agent != SHARED) if tiebreak else None
        self.ceiling = sum(problem.alone(agent).value for agent in problem.agents)
        self.series = next(_series)

    def solve(self, clock: Clock) -> Packed:
        """A solution, with its value and bound in social units."""
        if self.internal is not None and (both := blend(self.program, self.internal, self.ceiling)):
            best = cbc.solve(both, clock, series=self.series)
            z = self.ceiling + 1
            return Packed(best.chosen, best.value // z, best.bound // z if best.bound < 1e30 else best.bound)
        best = cbc.solve(self.program, clock, series=self.series)
        if self.internal is not None and best.chosen is not None and best.proven:
            second = cbc.solve(holding(self.program, best.chosen, self.internal), clock)
            return best if second.chosen is None else replace(best, chosen=second.chosen)
        return best


def solve(problem: Problem, columns: Columns, tiebreak: bool, incumbent: Incumbent) -> None:
    statistics, clock = incumbent.statistics, incumbent.clock
    master = _Master(problem, columns, tiebreak)
    while True:
        started = time.monotonic()
        best = master.solve(clock)
        solved = time.monotonic()
        statistics.iterations += 1
        statistics.master_seconds += solved - started
        if best.chosen is None:
            raise OutOfTime
        incumbent.tighten(best.bound)
        plan = columns.plan(best.chosen)
        found = rejections(problem, plan, clock.extended(0.5))
        statistics.separation_seconds += time.monotonic() - solved
        if not found:
            incumbent.offer(plan)
            return
        statistics.constraints += len(found)
        master.program = master.program.adding(*(subset_row(problem, columns, plan, r) for r in found))
