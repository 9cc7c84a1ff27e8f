"""A mechanism's optimal plans, searched by how many transplants each agent receives."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from kepsolve.exchanges.columns import Plan
from kepsolve.exchanges.linear import LinearExpression, WeightedSum, transplants
from kepsolve.mechanisms.base import MechanismSolver
from kepsolve.packing.subproblem import SideConstraint, SolveState, Subproblem
from kepsolve.problem import Problem
from kepsolve.support.clock import Clock

Allowed = Mapping[int, Sequence[int]]
"""For each agent, the numbers of transplants that it may receive, rising."""
Ranges = list[tuple[int, int]]
"""For each agent, the fewest and the most transplants."""


@dataclass(frozen=True)
class Quota:
    """At most ``most`` of these (agent, transplants) may come true."""

    outcomes: Sequence[tuple[int, int]]
    most: int


def received(problem: Problem, plan: Plan) -> list[int]:
    """The transplants of each agent's recipients."""
    pool = problem.pool
    pairs = [v for path in plan for v in path.vertices if not pool.ndd[v]]
    counts: list[int] = np.bincount(pool.owner[pairs], minlength=len(pool.agents)).tolist()
    return counts


def _cases(allowed: Allowed, quotas: Sequence[Quota], counts: list[int]) -> list[Allowed] | None:
    """Disjoint cases that hold all that is allowed, but not these counts. None if they are allowed."""
    for agent, own in allowed.items():
        if counts[agent] not in own:
            sides = [k for k in own if k < counts[agent]], [k for k in own if k > counts[agent]]
            return [{**allowed, agent: side} for side in sides]
    for quota in quotas:
        if len(true := [agent for agent, k in quota.outcomes if counts[agent] == k]) > quota.most:
            cases, before = [], dict(allowed)
            for agent in true[: quota.most + 1]:
                cases.append({**before, agent: [k for k in allowed[agent] if k != counts[agent]]})
                before[agent] = [counts[agent]]
            return list(cases)
    return None


class Optima:
    """The plans that are as good as a solver's proven plan, in all that it ranks. Raises OutOfTime."""

    def __init__(self, solver: MechanismSolver) -> None:
        self.solver, self.problem, incumbent = solver, solver.problem, solver.incumbent
        self._value = incumbent.value
        self._subproblem = incumbent.subproblem.then(self._value, incumbent.subproblem.objective)
        self._receives = [transplants(self.problem.graph, self.problem.owned(i)) for i in self.problem.agents]
        self._negated = [WeightedSum((-1, expression)) for expression in self._receives]
        self._refuted: list[Ranges] = []

    @cached_property
    def most(self) -> list[int]:
        """For each agent, a bound on its transplants."""
        return [expression.most for expression in self._receives]

    def within(self, allowed: Allowed, quotas: Sequence[Quota], total: int) -> Plan | None:
        """A plan of ``total`` transplants, in which each agent receives one of its ``allowed`` counts.

        The solver is asked for each agent's least and most. A plan that falls in a gap splits the question.
        """
        waiting = [allowed]
        while waiting:
            case = waiting.pop()
            if not all(case.values()):
                continue
            ranges = [(case[i][0], case[i][-1]) for i in self.problem.agents]
            if (plan := self._between(ranges, total, self.solver.incumbent.clock)) is None:
                continue
            if (cases := _cases(case, quotas, received(self.problem, plan))) is None:
                return plan
            waiting += cases
        return None

    def maximise(
        self,
        objective: LinearExpression,
        held: Sequence[SideConstraint],
        allowed: Allowed,
        quotas: Sequence[Quota],
        start: Plan,
        take: Callable[[Plan], None],
    ) -> int:
        """The best value of any plan that `within` could give, and that satisfies the ``held`` rows.

        This is branch-and-bound on the agents' counts. ``start`` is such a plan, and ``take`` gets each
        better one.
        """
        best, total = objective.total(start), sum(received(self.problem, start))

        def offer(plan: Plan) -> None:
            nonlocal best
            if _cases(allowed, quotas, received(self.problem, plan)) is None:
                best = max(best, objective.total(plan))
                take(plan)

        waiting = [(allowed, objective.most)]
        while waiting:
            case, bound = waiting.pop()
            if bound <= best or not all(case.values()):
                continue
            ranges = self._tightened([(case[i][0], case[i][-1]) for i in self.problem.agents], total)
            if ranges is None:
                continue
            subproblem = replace(self._restricted(ranges, held), objective=objective)
            state = SolveState(subproblem, self.solver.incumbent.clock, best, bound)
            state.on_plan = offer
            self.solver.solve(state)
            if state.plan is not None:
                offer(state.plan)
                cases = _cases(case, quotas, received(self.problem, state.plan)) or []
                waiting += [(each, state.value) for each in cases]
        return best

    def all_give(self, counts: Sequence[int], clock: Clock) -> bool:
        """Whether every plan gives the agents these counts. Any other would give some agent more."""
        anything = [(0, most) for most in self.most]
        for agent, count in enumerate(counts):
            ranges = [*anything[:agent], (count + 1, self.most[agent]), *anything[agent + 1 :]]
            if self._between(ranges, sum(counts), clock) is not None:
                return False
        return True

    def _tightened(self, ranges: Ranges, total: int) -> Ranges | None:
        """Ranges that hold the same plans, or None if it is known that they hold none."""
        spare, room = total - sum(low for low, _ in ranges), sum(high for _, high in ranges) - total
        if min(spare, room) < 0 or any(low > high for low, high in ranges):
            return None
        # Every optimal plan has this total, so many of the limits follow from the others.
        tight = [(max(low, high - room), min(high, low + spare)) for low, high in ranges]
        for box in self._refuted:
            if all(a <= low and high <= b for (a, b), (low, high) in zip(box, tight, strict=True)):
                return None
        return tight

    def _restricted(self, tight: Ranges, held: Sequence[SideConstraint] = ()) -> Subproblem:
        rows = [
            SideConstraint(expression, low)
            for expression, (low, _) in zip(self._receives, tight, strict=True)
            if low
        ]
        rows += [
            SideConstraint(self._negated[i], -high)
            for i, (_, high) in enumerate(tight)
            if high < self.most[i]
        ]
        return replace(self._subproblem, constraints=(*self._subproblem.constraints, *held, *rows))

    def _between(self, ranges: Ranges, total: int, clock: Clock) -> Plan | None:
        if (tight := self._tightened(ranges, total)) is None:
            return None
        state = SolveState(self._restricted(tight), clock, self._value - 1, self._value)
        self.solver.solve(state)
        if state.plan is None:
            self._refuted.append(tight)
        return state.plan
