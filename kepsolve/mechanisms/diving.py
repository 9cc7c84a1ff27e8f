"""``maxrp`` by LP dives and lazy rows: quick on easy pools, and free of the search's limits on size."""

import math
import time
from itertools import count

from kepsolve.exchanges.columns import SHARED, Columns, Plan
from kepsolve.mechanisms.incumbent import Incumbent
from kepsolve.mechanisms.row_generation import subset_row
from kepsolve.packing import Program, blend, maximise
from kepsolve.packing.relaxation import Relaxation
from kepsolve.rejection.problem import Problem
from kepsolve.rejection.rkep import Rejection, after, parts, rejections
from kepsolve.support.arrays import Ints
from kepsolve.support.clock import OutOfTime


def _candidate(program: Program, problem: Problem, incumbent: Incumbent) -> Ints | None:
    """An optimal solution of the rows so far, rich in internal exchanges if a dive finds one.

    None if the incumbent already meets the bound.
    """
    columns = program.columns
    ceiling = sum(problem.alone(agent).value for agent in problem.agents)
    start = None
    # The weight is ample, so that the LP's bound on the blend is a close bound on the social value too.
    grain = 16 * ceiling + 1
    if steered := blend(program, columns.total_gain * (columns.agent != SHARED), grain - 1):
        relaxation = Relaxation(steered, incumbent.clock)
        relaxation.solve()
        incumbent.tighten(relaxation.bound // grain if math.isfinite(relaxation.bound) else math.inf)
        start = None if incumbent.closed else relaxation.dive(grain)
    if not incumbent.closed and (start is None or program.value(start) < incumbent.bound):
        best = maximise(program, incumbent.clock, start)
        incumbent.tighten(best.bound)
        if (start := best.chosen) is None:
            raise OutOfTime
    return None if incumbent.closed else start


def _play_out(problem: Problem, plan: Plan, found: list[Rejection], incumbent: Incumbent) -> None:
    """Let agents reject until none wants to, which ends because no shared exchange ever comes back."""
    while found:
        plan = after(plan, found)
        if problem.social_value(plan) <= incumbent.value:
            return
        found = rejections(problem, plan, incumbent.clock)
    incumbent.offer(plan)


def solve(problem: Problem, columns: Columns, incumbent: Incumbent, rounds: int | None = None) -> None:
    """Run until the gap is closed, or for so many rounds."""
    statistics = incumbent.statistics
    program = Program(columns, columns.social)
    for _ in count() if rounds is None else range(rounds):
        started = time.monotonic()
        chosen = _candidate(program, problem, incumbent)
        solved = time.monotonic()
        statistics.iterations += 1
        statistics.master_seconds += solved - started
        if chosen is None:
            return
        plan = columns.plan(chosen)
        found = rejections(problem, plan, incumbent.clock)
        if not found or rounds is None:
            _play_out(problem, plan, found, incumbent)
        statistics.separation_seconds += time.monotonic() - solved
        if incumbent.closed:
            return
        rows = [subset_row(problem, columns, plan, part) for r in found for part in parts(problem, r)]
        statistics.constraints += len(rows)
        program = program.adding(*rows)
