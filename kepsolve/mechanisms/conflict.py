"""A smallest set of limits and required recipients that no plan meets together.

The deletion filter first gives a set from which nothing can be left out. A smaller one must hold something
that each plan seen so far breaks, so the hitting sets of those are tried, smallest first.
"""

import contextlib
from collections.abc import Iterator

from kepsolve.exchanges.columns import covered
from kepsolve.mechanisms.base import MechanismSolver
from kepsolve.model.results import Cause, Conflict
from kepsolve.packing.column_source import ColumnSource
from kepsolve.packing.subproblem import SolveState, Subproblem, satisfies
from kepsolve.support.clock import OutOfTime

# The search for a smaller set ends after so many solves, or so many steps among the hitting sets.
MAX_SOLVES, MAX_STEPS = 200, 200_000

Demands = frozenset[int]
"""Places in the problem's limits, which are followed by its required recipients."""


class _Search:
    def __init__(self, solver: MechanismSolver) -> None:
        self.problem, self.clock = solver.problem, solver.incumbent.clock
        self.rows = list(self.problem.limit_rows.values())
        self.required = dict(enumerate(self.problem.required * solver.method.insist, len(self.rows)))
        self.conflict: Demands = frozenset([*(k for k, rows in enumerate(self.rows) if rows), *self.required])
        self.broken: list[Demands] = []
        """For each plan seen, the demands that it breaks."""
        self._steps = 0

    def can_meet(self, plans: MechanismSolver | ColumnSource, demands: Demands) -> bool:
        if any(not demands & broken for broken in self.broken):
            return True
        self.clock.check()
        recipients = [v for k, v in self.required.items() if k in demands]
        rows = tuple(row for k, own in enumerate(self.rows) if k in demands for row in own)
        subproblem = Subproblem(self.problem.serving(recipients), constraints=rows)
        plans.solve(state := SolveState(subproblem, self.clock, len(recipients) - 1, len(recipients)))
        if state.plan is None:
            return False
        served = covered(state.plan, self.problem.graph.size)
        limits = (k for k, own in enumerate(self.rows) if not satisfies(state.plan, own))
        self.broken.append(frozenset([*limits, *(k for k, v in self.required.items() if not served[v])]))
        return True

    def _hitting_sets(self, chosen: Demands, more: int) -> Iterator[Demands]:
        """Those with up to ``more`` demands beside the chosen ones."""
        self._steps += 1
        if not (missed := [broken for broken in self.broken if not broken & chosen]):
            yield chosen
        elif more:
            fewest = min(missed, key=len)
            for demand in sorted(fewest):
                if self._steps < MAX_STEPS:
                    yield from self._hitting_sets(chosen | {demand}, more - 1)

    def shrink(self, plans: MechanismSolver | ColumnSource) -> bool:
        """Returns whether the conflict is then proven to be a smallest one."""
        self.broken = []
        for demand in sorted(self.conflict, reverse=True):
            if len(self.conflict) > 1 and not self.can_meet(plans, self.conflict - {demand}):
                self.conflict -= {demand}
        for size in range(1, len(self.conflict)):
            while (candidate := next(self._hitting_sets(frozenset(), size), None)) is not None:
                if len(self.broken) > MAX_SOLVES:
                    return False
                if not self.can_meet(plans, candidate):
                    self.conflict = candidate
                    return True
        return self._steps < MAX_STEPS


def smallest_conflict(solver: MechanismSolver, mechanism: Cause) -> Conflict:
    """For a mechanism that is proven to have no plan. The cause is ``mechanism``, if the pool has one."""
    problem, search = solver.problem, _Search(solver)
    cause: Cause = "time_limit"
    is_smallest = False
    with contextlib.suppress(OutOfTime):
        source = problem.source(search.clock)
        cause = mechanism if mechanism == "pool" or search.can_meet(source, search.conflict) else "pool"
        search.broken = []  # The pool's plans prove nothing about the mechanism's.
        if cause == "coalitions" and not search.can_meet(solver, frozenset()):
            return Conflict((), (), cause, True)
        is_smallest = search.shrink(source if cause == "pool" else solver)
    return Conflict(
        tuple(limit for k, limit in enumerate(problem.limit_rows) if k in search.conflict),
        tuple(problem.pool.ids[v] for k, v in search.required.items() if k in search.conflict),
        cause,
        is_smallest,
    )
