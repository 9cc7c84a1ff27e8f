"""The incumbent: the best plan of a mechanism so far, ranked by all objectives, with the bounds on each."""

import contextlib
import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Any

from kepsolve.errors import KepsolveError
from kepsolve.exchanges.columns import Plan, covered
from kepsolve.exchanges.linear import Level, LinearExpression, totals
from kepsolve.mechanisms.checking import checked
from kepsolve.mechanisms.log import BOUND_SECONDS, Progress, SolverLog
from kepsolve.model.results import Result, Statistics, Status
from kepsolve.model.whole_numbers import plain
from kepsolve.packing.column_source import ColumnSource
from kepsolve.packing.subproblem import SolveState, Subproblem, residual, satisfies
from kepsolve.problem import Problem
from kepsolve.support.clock import Clock, OutOfTime

Listener = Callable[[Result], None]


class Incumbent(SolveState):
    """The state of one ranked objective after another. A mechanism adds only plans that it admits.

    Attributes:
        ranking: The number of required recipients served (if any are required), the programme's objectives,
            and then the ``further`` ones. With ``depth``, it has only so many of the programme's objectives.
        later_bounds: Bounds on the programme's objectives beyond that depth, which are the caller's to solve.
        values: The plan's total in each of those.
        level: The place in ``ranking`` that is being solved. Those before it are proven.
        preference: Of two plans with equal values, the one for which this is higher stays.
        filling: Once set, plans are filled up from these exchanges.
        is_unblocked: Where side deals count, a plan must pass this before it is taken.
        blocked: The best rejection-proof plan that is not known to pass it. It is shown if none has.
        stopgap: What is shown while there is no plan. It satisfies the side constraints, or is empty.
    """

    def __init__(
        self,
        problem: Problem,
        mechanism: str,
        clock: Clock,
        listener: Listener | None = None,
        further: Sequence[LinearExpression] = (),
        depth: int | None = None,
    ) -> None:
        self.problem, self.mechanism, self.listener = problem, mechanism, listener
        self._served = [problem.serving(problem.required)] if problem.required else []
        self.ranking: list[LinearExpression] = [*self._served, *problem.levels[:depth], *further]
        self.later_bounds = [] if depth is None else [level.most for level in problem.levels[depth:]]
        first, *later = self.ranking
        super().__init__(Subproblem(first, (), problem.constraints, tuple(later)), clock, None, first.most)
        self.level = 0
        self.values: tuple[int, ...] = ()
        self.preference: Callable[[Plan], Any] = lambda plan: 0
        self.filling: ColumnSource | None = None
        self.stopgap: Plan = ()
        self.is_unblocked: Callable[[Plan], bool] = lambda plan: True
        self.blocked: Plan | None = None
        self.rejection_proof: bool | None = None
        self.heeds_coalitions = mechanism == "maxrp" and problem.rules.max_coalition != 1
        self.statistics, self.log = Statistics(), SolverLog(mechanism, self._progress)

    def filled(self, plan: Plan) -> Plan:
        """With every further exchange that fits, worsens no objective and breaks no side constraint.

        More exchanges lower no agent's value, so every mechanism still admits the plan.
        """
        problem = self.problem
        if self.filling is not None:
            with contextlib.suppress(OutOfTime):
                free = self.filling.within(~covered(plan, problem.graph.size))
                rows = residual(problem.constraints, plan)
                plan += free.greedy([*self._served, *problem.levels], self.clock.extended(0.5), rows)
        return tuple(sorted(plan))

    def add_solution(self, plan: Plan, value: int | None = None) -> None:
        """Fill the plan up, and take it if it satisfies the side constraints and ranks higher."""
        given, plan = plan, self.filled(plan)
        values = totals(self.ranking, plan)
        if values < self.values or not satisfies(plan, self.problem.constraints):
            return
        if values == self.values and self.plan is not None:
            is_fuller = set(self.plan) < set(plan)
            if not is_fuller and self.preference(plan) <= self.preference(self.plan):
                return
        if not self._passes(given, plan):
            return
        if self.values[: self.level] != values[: self.level]:
            raise KepsolveError("internal error: a plan beats a proven optimum")
        self.plan, self.values, self.value = plan, values, values[self.level]
        self.announce()
        self.log.plan_found()

    def _passes(self, given: Plan, filled: Plan) -> bool:
        """Filling keeps a plan unblocked. The plan as given comes first, since its proof may be known."""
        passes = False
        try:
            passes = self.is_unblocked(tuple(sorted(given))) or (
                len(filled) > len(given) and self.is_unblocked(filled)
            )
        finally:
            if not passes:
                self.add_blocked(filled)
        return passes

    def add_blocked(self, plan: Plan) -> None:
        """Note a rejection-proof plan that may not be taken, in case no other is found."""
        is_better = self.blocked is None or totals(self.ranking, plan) > totals(self.ranking, self.blocked)
        if self.plan is None and is_better and satisfies(plan, self.problem.constraints):
            self.stopgap = self.blocked = self.filled(plan)
            self.announce()

    def update_bound(self, bound: float) -> None:
        before = self.bound
        super().update_bound(bound)
        if self.bound < before:
            if self.plan is not None or (self.blocked is not None and not self.is_solved):
                self.announce()
            self.log.line(unless_within=0 if self.is_solved else BOUND_SECONDS)

    def advance(self) -> bool:
        """Go on from a solved objective. Returns whether there is another."""
        if self.level + 1 == len(self.ranking):
            return False
        self.level += 1
        self.subproblem = self.subproblem.then(self.value, *self.ranking[self.level :])
        self.value, self.bound = self.values[self.level], self.subproblem.objective.most
        return True

    def announce(self) -> None:
        if self.listener:
            self.listener(self.result("time_limit"))

    def _progress(self) -> Progress:
        objective = self.subproblem.objective
        name, step = "required served" if self.level < len(self._served) else "tie-break", Fraction(1)
        if isinstance(objective, Level):
            name, step = objective.name, objective.step
        return Progress(
            name, None if self.plan is None else float(self.value * step), float(self.bound * step)
        )

    def _stopgap_result(self, plan: Plan, bounds: Sequence[float]) -> Result:
        """The stopgap is not the mechanism's plan, and may lie above its bound. A fallback shows that."""
        levels = self.problem.levels
        result = checked(self.problem, self.mechanism, plan, list(map(max, bounds, totals(levels, plan))))
        if self.blocked is None:
            return result
        standings = tuple(
            replace(standing, bound=plain(int(bound) * level.step))
            for standing, bound, level in zip(result.objectives, bounds, levels, strict=False)
        )
        return replace(result, is_fallback=True, objectives=standings, bound=standings[0].bound)

    def result(self, status: Status) -> Result:
        later = (expression.most for expression in self.ranking[self.level + 1 :])
        bounds = [*self.values[: self.level], self.bound, *later, *self.later_bounds][len(self._served) :]
        if (plan := self.plan) is not None:
            result = checked(self.problem, self.mechanism, plan, bounds)
            result = replace(result, coalition_proof=self.heeds_coalitions or None)
        else:
            result = self._stopgap_result(plan := self.stopgap, bounds)
        if self.plan is None and self.blocked is None and not plan and self.problem.constraints:
            result = replace(result, no_plan_found=True, limits=(), unserved=())
        elif not all(each.met for each in result.limits):
            raise KepsolveError("internal error: the solver's plan breaks a limit")
        return replace(
            result,
            status=status,
            rejection_proof=None if self.plan is None and self.blocked is None else self.rejection_proof,
            seconds=time.monotonic() - self.log.started,
            statistics=replace(self.statistics),
        )
