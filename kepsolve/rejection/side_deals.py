"""The audit of a plan for side deals: every set of two or more agents that blocks it, each with one deal."""

import contextlib
from dataclasses import replace
from fractions import Fraction

from kepsolve.errors import KepsolveError
from kepsolve.exchanges.columns import Plan
from kepsolve.model.check import tally
from kepsolve.model.results import Result, SideDeal
from kepsolve.model.rules import overridden
from kepsolve.model.whole_numbers import plain
from kepsolve.problem import Problem
from kepsolve.rejection.blocking import Blocking, Deal
from kepsolve.support.clock import Clock, OutOfTime

# In the first pass, which settles the easy sets, one set may take this part of the time that is left.
FIRST_PASS_PART = 0.2


def without_side_deals(problem: Problem) -> Problem:
    """The same problem with ``max_coalition = 1``. It shares the lists of exchanges."""
    if problem.rules.max_coalition == 1:
        return problem
    other = problem.constrained()
    other.rules = overridden(problem.rules, {"max_coalition": 1})
    return other


class DealAuditor:
    """Checks a plan set by set. `deals` and `unchecked` are true at any moment."""

    def __init__(self, problem: Problem, plan: Plan) -> None:
        self.problem, self.plan, self.blocking = problem, tuple(sorted(plan)), Blocking(problem)
        self._before = tally(problem.binding, problem.solution(plan))
        self.checked: dict[tuple[int, ...], SideDeal | None] = {}
        """By set, a deal, or None if it is proven to have none."""

    def run(self, clock: Clock) -> None:
        """There are two passes, so that a hard set cannot keep the easy ones unchecked."""
        for part in (FIRST_PASS_PART, 1):
            for agents in self.blocking.sets:
                if agents not in self.checked and clock.left:
                    with contextlib.suppress(OutOfTime):
                        deal = self.blocking.deal(self.plan, agents, Clock.after(part * clock.left))
                        self.checked[agents] = self._described(deal) if deal else None

    @property
    def deals(self) -> tuple[SideDeal, ...]:
        return tuple(deal for agents in self.blocking.sets if (deal := self.checked.get(agents)))

    @property
    def unchecked(self) -> tuple[tuple[str, ...], ...]:
        names, waiting = self.problem.pool.agents, (s for s in self.blocking.sets if s not in self.checked)
        return tuple(tuple(names[i] for i in agents) for agents in waiting)

    def _described(self, deal: Deal) -> SideDeal:
        """With the gains worked out again in plain code."""
        problem, before = self.problem, self._before
        kept = tuple(path for path in self.plan if path not in deal.drops)
        after = tally(problem.binding, problem.solution(kept + deal.makes))
        names = tuple(problem.pool.agents[i] for i in deal.agents)
        gains = {name: after.values[name] - before.values[name] for name in names}
        if min(gains.values()) <= Fraction(repr(problem.rules.coalition_margin)):
            raise KepsolveError("internal error: a member of the solver's side deal gains too little")
        return SideDeal(
            agents=names,
            drops=problem.solution(deal.drops),
            makes=problem.solution(deal.makes),
            values_before={name: plain(before.values[name]) for name in names},
            values_after={name: plain(after.values[name]) for name in names},
            gains={name: plain(gain) for name, gain in gains.items()},
            others_lose=sum(
                n - after.transplants[other] for other, n in before.transplants.items() if other not in names
            ),
        )


def audited(problem: Problem, result: Result, clock: Clock) -> Result:
    """The result with its ``coalitions`` and ``coalition_proof``, as far as the time allows.

    A fallback that proves to be unblocked is a plan of the mechanism after all.
    """
    if problem.rules.max_coalition == 1 or not result.has_plan or result.coalition_proof:
        return result
    auditor = DealAuditor(problem, problem.plan(result.solution))
    auditor.run(clock)
    verdict = None if auditor.unchecked else result.rejection_proof
    if auditor.deals or result.rejection_proof is False:
        verdict = False
    return replace(
        result,
        coalition_proof=verdict,
        coalitions=auditor.deals,
        unchecked_coalitions=auditor.unchecked,
        is_fallback=result.is_fallback and not verdict,
    )
