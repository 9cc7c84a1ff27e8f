"""The audit of a given plan: who would reject it, and at what cost to the others."""

import contextlib

import numpy as np

from kepsolve.errors import InputError
from kepsolve.exchanges.columns import Plan
from kepsolve.model.check import Tally, tally
from kepsolve.model.results import Audit, Deviation, Solution
from kepsolve.model.whole_numbers import plain
from kepsolve.problem import Problem
from kepsolve.rejection.rkep import Rejection, after, best_rejection
from kepsolve.rejection.side_deals import DealAuditor
from kepsolve.support.clock import Clock, OutOfTime

# The longest that an agent may take in the first pass, which settles the easy agents.
FIRST_PASS_SECONDS = 2.0


class Auditor:
    """Checks a plan agent by agent, and then set by set. `so_far` is true at any moment."""

    def __init__(self, problem: Problem, solution: Solution) -> None:
        """Raises an InputError if the plan breaks the rules."""
        self.problem, self.plan = problem, problem.plan(solution)
        self.before = tally(problem.binding, problem.solution(self.plan))
        if self.before.unserved:
            names = ", ".join(map(repr, self.before.unserved))
            raise InputError(f"the plan gives no transplant to {names}, whom the rules require to get one")
        if broken := [str(each) for each in self.before.limits if not each.met]:
            raise InputError(f"the plan breaks a limit: {'; '.join(broken)}")
        self.checked: dict[int, Deviation | None] = {}
        """By agent, its best rejection, or None if it cannot gain."""
        self.checking: str | None = None
        """The name of the agent whose turn it is."""
        self.sets = DealAuditor(problem, self.plan)

    def run(self, time_limit: float | None = None) -> Audit:
        """Where there are sets to check too, the agents first get half of the time."""
        clock = Clock.after(time_limit)
        if self.sets.unchecked:
            self._check_agents(Clock.after(clock.left / 2))
            self.checking = None
            self.sets.run(clock)
        self._check_agents(clock)
        return self.so_far()

    def _check_agents(self, clock: Clock) -> None:
        """Check the agents in passes, so that a hard one cannot keep the easy ones unchecked.

        In each pass, an agent gets an equal share of the time that is left for those still to come.
        """
        longest = FIRST_PASS_SECONDS
        while (waiting := self._unchecked_by_size()) and clock.left:
            for done, agent in enumerate(waiting):
                is_last = len(self.checked) == len(self.problem.agents) - 1
                share = clock.left / (len(waiting) - done)
                self._check(agent, clock if is_last else Clock.after(min(share, longest)))
            longest = clock.left

    def _unchecked_by_size(self) -> list[int]:
        """Those with the fewest internal arcs come first, since they tend to be the quickest."""
        pool = self.problem.pool
        givers, takers = pool.owner[pool.tail], pool.owner[pool.head]
        arcs = np.bincount(givers[givers == takers], minlength=len(pool.agents))
        return sorted((i for i in self.problem.agents if i not in self.checked), key=lambda i: arcs[i])

    def _check(self, agent: int, clock: Clock) -> None:
        self.checking = self.problem.pool.agents[agent]
        with contextlib.suppress(OutOfTime):
            clock.check()
            rejection = best_rejection(self.problem, self.plan, agent, clock, keep_most=True)
            self.checked[agent] = (
                _deviation(self.problem, self.plan, self.before, rejection) if rejection else None
            )

    def so_far(self) -> Audit:
        problem, before = self.problem, self.before
        return Audit(
            value=plain(before.levels[0]),
            transplants=sum(before.transplants.values()),
            agents=before.payoffs,
            deviations=tuple(found for agent in problem.agents if (found := self.checked.get(agent))),
            objectives={level.name: plain(v) for level, v in zip(problem.levels, before.levels, strict=True)},
            solution=problem.solution(self.plan),
            unchecked=tuple(name for i, name in enumerate(problem.pool.agents) if i not in self.checked),
            limits=before.limits,
            max_coalition=problem.rules.max_coalition,
            coalitions=self.sets.deals,
            unchecked_coalitions=self.sets.unchecked,
            chances=before.chances,
        )


def _deviation(problem: Problem, plan: Plan, before: Tally, rejection: Rejection) -> Deviation:
    name = problem.pool.agents[rejection.agent]
    then = tally(problem.binding, problem.solution(after(plan, [rejection])))
    return Deviation(
        agent=name,
        drops=problem.solution(rejection.drops),
        makes=problem.solution(rejection.makes),
        value_before=plain(before.values[name]),
        value_after=plain(then.values[name]),
        gain=plain(then.values[name] - before.values[name]),
        others_lose=sum(
            n - then.transplants[other] for other, n in before.transplants.items() if other != name
        ),
    )
