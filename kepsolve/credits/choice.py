"""Among a mechanism's optimal plans, the one that is lexicographically closest to the agents' targets.

A plan's *profile* lists its agents' distances from their targets, largest first. The search proves one
place of the profile at a time, by asking for a plan that keeps the proven places and lowers the next.
Objectives that rank below credits then choose among all plans with that profile.
"""

import contextlib
import heapq
import math
import time
import warnings
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from fractions import Fraction

from kepsolve import mechanisms
from kepsolve.credits.optima import Allowed, Optima, Quota, received
from kepsolve.credits.share_rules import scaled
from kepsolve.errors import InputWarning
from kepsolve.exchanges.columns import Plan
from kepsolve.exchanges.linear import Level, totals, transplants
from kepsolve.mechanisms.base import MechanismSolver
from kepsolve.mechanisms.incumbent import Listener
from kepsolve.model.method import Method
from kepsolve.model.objectives import CreditsColumn
from kepsolve.model.results import Result
from kepsolve.model.rules import credit_rank
from kepsolve.packing.subproblem import SideConstraint
from kepsolve.problem import Problem
from kepsolve.support.clock import Clock, OutOfTime

# Whether credits had a choice is asked for as long again as the plan took, and at least so long.
NO_CHOICE_SECONDS = 2.0


def choose(
    problem: Problem,
    method: Method,
    shares: Sequence[Fraction],
    credits: Sequence[Fraction],
    clock: Clock,
    listener: Listener | None = None,
    on_no_choice: Callable[[], None] | None = None,
) -> Result:
    """The mechanism's plan that suits the credits best. ``optimal`` covers that choice too.

    Where no objective is the count, optimal plans can differ in their number of transplants. Only those with
    the most take part, so that credits never cost a transplant.

    ``on_no_choice`` is called if credits could rank higher, and it is shown that all the plans left to them
    give each agent the same number of transplants.
    """
    started, depth = time.monotonic(), credit_rank(problem.rules)
    if any(isinstance(name, CreditsColumn) for name in problem.rules.objectives):
        message = (
            "the objective credits is the pool's column of that name, so the agents' credits choose after "
            "all objectives. To rank them among the objectives, rename that column"
        )
        warnings.warn(message, InputWarning, stacklevel=2)
        on_no_choice = None  # Credits cannot rank higher until then.
    later = [] if depth is None else problem.levels[depth:]

    def announce(result: Result) -> None:
        if listener:
            listener(replace(result, by_credits=True))

    def targets(total: int) -> list[Fraction]:
        return [share + credit for share, credit in zip(scaled(shares, total), credits, strict=True)]

    def closeness(plan: Plan) -> list[Fraction]:
        counts = received(problem, plan)
        return sorted(
            -abs(target - count) for target, count in zip(targets(sum(counts)), counts, strict=True)
        )

    further = [] if "count" in problem.rules.objectives else [transplants(problem.graph)]
    with mechanisms.solver_for(problem, method, clock, listener and announce, further, depth) as solver:
        solver.incumbent.preference = lambda plan: (closeness(plan), totals(later, plan))
        status = mechanisms.optimise(solver)
        if status == "optimal" and solver.incumbent.plan is not None:
            search = _Search(solver)
            try:
                search.approach(targets(search.total))
                search.solve_later_objectives(later)
            except OutOfTime:
                status = "time_limit"
            if on_no_choice and status == "optimal" and problem.rules.objectives[:depth] != ("count",):
                seconds = min(clock.left, max(NO_CHOICE_SECONDS, time.monotonic() - started))
                if search.had_no_choice(Clock.after(seconds)):
                    on_no_choice()
        return replace(mechanisms.conclude(solver, status), by_credits=True)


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

    def solve_later_objectives(self, levels: Sequence[Level]) -> None:
        """In turn, among all plans with the profile of the plan in hand, whoever has which distance."""
        incumbent, held = self.incumbent, list[SideConstraint]()
        for place, level in enumerate(levels):
            allowed, quotas = self._outcomes(self.profile(self.counts))
            best = self.optima.maximise(
                level, held, allowed, quotas, incumbent.plan or (), incumbent.add_solution
            )
            incumbent.later_bounds[place] = best
            incumbent.announce()
            held.append(SideConstraint(level, best))

    def had_no_choice(self, clock: Clock) -> bool:
        """False also if there was no time to tell."""
        with contextlib.suppress(OutOfTime):
            return bool(self.total) and len(self.counts) > 1 and self.optima.all_give(self.counts, clock)
        return False

    def attain(self, profile: list[int], proven: int | None = None) -> bool:
        """Take a plan whose profile is nowhere above this one, if there is such a plan.

        No plan can beat the first ``proven`` places (all, by default), so the plan must have exactly those
        distances. The remaining places are equal, and below them.
        """
        self.incumbent.clock.check()
        allowed, quotas = self._outcomes(profile, proven)
        total, counts = self.total, allowed.values()
        if not all(counts) or not sum(map(min, counts)) <= total <= sum(map(max, counts)):
            return False
        if plan := self.optima.within(allowed, quotas, total):
            self.incumbent.add_solution(plan)
        return plan is not None

    def _outcomes(self, profile: list[int], proven: int | None = None) -> tuple[Allowed, list[Quota]]:
        """The agents' counts that give such a profile as `attain` asks for."""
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
        return allowed, quotas

    def _at(self, level: int, allowed: dict[int, list[int]]) -> list[tuple[int, int]]:
        return [(i, k) for i, counts in allowed.items() for k in counts if self.distance(i, k) == level]
