"""Among a mechanism's optimal plans, the one that is lexicographically closest to the agents' targets.

A plan's *profile* lists its agents' distances from their targets, largest first. The search proves one
place of the profile at a time, by asking for a plan that keeps the proven places and lowers the next.
"""

import heapq
import math
from collections import Counter
from collections.abc import Sequence
from fractions import Fraction

from kepsolve import mechanisms
from kepsolve.credits.fair_shares import scaled
from kepsolve.credits.optima import Optima, Quota, received
from kepsolve.exchanges.columns import Plan
from kepsolve.exchanges.linear import transplants
from kepsolve.mechanisms.base import MechanismSolver
from kepsolve.mechanisms.incumbent import Listener
from kepsolve.model.method import Method
from kepsolve.model.results import Result
from kepsolve.problem import Problem
from kepsolve.support.clock import Clock, OutOfTime


def choose(
    problem: Problem,
    method: Method,
    shares: Sequence[Fraction],
    credits: Sequence[Fraction],
    clock: Clock,
    listener: Listener | None = None,
) -> Result:
    """The mechanism's plan that suits the credits best. ``optimal`` covers that choice too.

    Where no objective is the count, optimal plans can differ in their number of transplants. Only those with
    the most take part, so that credits never cost a transplant.
    """

    def targets(total: int) -> list[Fraction]:
        return [share + credit for share, credit in zip(scaled(shares, total), credits, strict=True)]

    def closeness(plan: Plan) -> list[Fraction]:
        counts = received(problem, plan)
        return sorted(
            -abs(target - count) for target, count in zip(targets(sum(counts)), counts, strict=True)
        )

    further = [] if "count" in problem.rules.objectives else [transplants(problem.graph)]
    with mechanisms.solver_for(problem, method, clock, listener, further) as solver:
        solver.incumbent.preference = closeness
        status = mechanisms.optimise(solver)
        if status == "optimal" and solver.incumbent.plan:
            search = _Search(solver)
            try:
                search.approach(targets(search.total))
            except OutOfTime:
                status = "time_limit"
        return mechanisms.conclude(solver, status)


class _Search:
    """Targets and distances are whole multiples of 1 / ``unit``, as exact as fractions but quicker."""

    def __init__(self, solver: MechanismSolver) -> None:
        self.problem, self.incumbent, self.optima = solver.problem, solver.incumbent, Optima(solver)
        self.total = sum(self.counts)
        self.unit = 1
        self.targets: list[int] = []

    @property
    def counts(self) -> list[int]:
        return received(self.problem, self.incumbent.plan or ())

    def distance(self, agent: int, count: int) -> int:
        return abs(self.targets[agent] - count * self.unit)

    def profile(self, counts: Sequence[int]) -> list[int]:
        return sorted((self.distance(*outcome) for outcome in enumerate(counts)), reverse=True)

    def rounding(self, most: Sequence[int]) -> list[int]:
        """The best profile of any whole numbers with the right total, whether or not a plan has them.

        Each transplant goes to the agent that is furthest below its target, which is optimal for every
        convex cost of the distances, and so for this order.
        """
        claims = ((t - k * self.unit, i) for i, t in enumerate(self.targets) for k in range(most[i]))
        counts = Counter(agent for _, agent in heapq.nlargest(self.total, claims))
        return self.profile([counts[agent] for agent in self.problem.agents])

    def approach(self, targets: Sequence[Fraction]) -> None:
        self.unit = math.lcm(*(target.denominator for target in targets))
        self.targets = [int(target * self.unit) for target in targets]
        best = self.profile(self.counts)
        if best == self.rounding([self.total] * len(targets)):
            return
        most = self.optima.most
        ideal = self.rounding(most)
        if best == ideal or self.attain(ideal):
            return
        levels = sorted({self.distance(i, k) for i in self.problem.agents for k in range(most[i] + 1)})
        for place in range(len(best)):
            low = levels.index(ideal[place]) if best[:place] == ideal[:place] else 0
            # The plan in hand is often right already, so every other question is whether it can be beaten.
            halve = False
            while low < (high := levels.index(best[place])):
                probe = (low + high) // 2 if halve else high - 1
                if self.attain([*best[:place], *[levels[probe]] * (len(best) - place)], place):
                    best = self.profile(self.counts)
                else:
                    low = probe + 1
                halve = not halve

    def attain(self, profile: list[int], proven: int | None = None) -> bool:
        """Take a plan whose profile is nowhere above this one, if there is such a plan.

        No plan can beat the first ``proven`` places (all, by default), so the plan must have exactly those
        distances. The remaining places are equal, and below them.
        """
        self.incumbent.clock.check()
        exact = Counter(profile[:proven])
        rest = -1 if proven is None else profile[-1]
        allowed = {
            agent: [k for k in range(most + 1) if (d := self.distance(agent, k)) <= rest or d in exact]
            for agent, most in enumerate(self.optima.most)
        }
        quotas = []
        for level, times in exact.items():
            outcomes = self._at(level, allowed)
            if len(agents := {agent for agent, _ in outcomes}) == times:
                allowed.update({i: [k for agent, k in outcomes if agent == i] for i in agents})
        for level, times in exact.items():
            outcomes = self._at(level, allowed)
            if len({agent for agent, _ in outcomes}) > times:
                quotas.append(Quota(outcomes, times))
        total, counts = self.total, allowed.values()
        if not all(counts) or not sum(map(min, counts)) <= total <= sum(map(max, counts)):
            return False
        if plan := self.optima.within(allowed, quotas, total):
            self.incumbent.add_solution(plan)
        return plan is not None

    def _at(self, level: int, allowed: dict[int, list[int]]) -> list[tuple[int, int]]:
        return [(i, k) for i, counts in allowed.items() for k in counts if self.distance(i, k) == level]
