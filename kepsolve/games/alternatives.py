"""Further plans of a mechanism. For each earlier plan, each serves a recipient whom that one leaves out."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from kepsolve.errors import KepsolveError
from kepsolve.games.failure import keeping_last_plan
from kepsolve.mechanisms.incumbent import Listener
from kepsolve.model.results import AlternativesEnd, Result
from kepsolve.packing.subproblem import SideConstraint
from kepsolve.problem import Problem
from kepsolve.support.clock import Clock

# The part of a time limit that the first plan may use, if alternatives are to follow.
FIRST_PLAN_PART = 0.5

Solve = Callable[[Problem, Clock, Listener], Result]


def _served(result: Result) -> set[str]:
    return {head for exchange in result.solution for _, head in exchange.arcs}


class Alternatives:
    """The search for ``wanted`` alternatives. `added_to` holds at any moment, even after Ctrl-C."""

    def __init__(self, problem: Problem, wanted: int, solve: Solve) -> None:
        self.problem, self.wanted, self._solve = problem, wanted, solve
        self.found: list[Result] = []
        self.end: AlternativesEnd = "stopped"

    def clock_of_first_plan(self, clock: Clock) -> Clock:
        return Clock.after(FIRST_PLAN_PART * clock.left) if self.wanted else clock

    def _row(self, earlier: Result) -> SideConstraint:
        pool = self.problem.pool
        left_out = ~pool.ndd & ~np.isin(np.arange(len(pool.ids)), [pool.index[v] for v in _served(earlier)])
        return SideConstraint(self.problem.serving(np.flatnonzero(left_out).tolist()), 1)

    def _keep(self, earlier: list[Result], result: Result) -> None:
        """Take this as the plan after the earlier ones. A result without a plan withdraws any stopgap."""
        if result.is_complete and any(_served(result) <= _served(other) for other in earlier):
            raise KepsolveError("internal error: an alternative serves nobody new")
        self.found = [*earlier[1:], *([result] if result.is_complete else [])]

    def search(self, first: Result, clock: Clock) -> None:
        """Each solve gets an equal part of the time that is left, and all of it if that gives no plan."""
        if first.status == "infeasible":
            self.end = "none_left"
        rows: list[SideConstraint] = []
        while first.is_complete and len(self.found) < self.wanted:
            earlier = [first, *self.found]
            rows.append(self._row(earlier[-1]))
            problem, keep = self.problem.constrained(*rows), partial(self._keep, earlier)
            for part in dict.fromkeys([1 / (self.wanted - len(self.found)), 1]):
                if not clock.left:
                    return
                solve = partial(self._solve, problem, Clock.after(part * clock.left))
                keep(result := keeping_last_plan(problem, solve, keep))
                if result.is_complete or result.status == "infeasible":
                    break
            if not result.is_complete:
                self.end = "none_left" if result.status == "infeasible" else "stopped"
                return
        if first.is_complete:
            self.end = "enough"

    def added_to(self, result: Result) -> Result:
        return (
            replace(result, alternatives=tuple(self.found), alternatives_end=self.end)
            if self.wanted
            else result
        )
