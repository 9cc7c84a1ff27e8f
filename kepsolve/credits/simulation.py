"""A programme over many rounds: pairs arrive, are matched or wait, and leave."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from kepsolve import mechanisms
from kepsolve.credits.choice import choose
from kepsolve.credits.fair_shares import Shares, fair_shares, scaled
from kepsolve.credits.optima import received
from kepsolve.errors import InputError, KepsolveError
from kepsolve.exchanges.columns import Plan, covered
from kepsolve.model.binding import Binding, among
from kepsolve.model.check import tally
from kepsolve.model.method import Method
from kepsolve.model.pool import Pool
from kepsolve.model.results import Solution
from kepsolve.model.rules import Rules
from kepsolve.problem import Problem
from kepsolve.rejection.rkep import after, best_rejection
from kepsolve.support.arrays import Flags, Ints
from kepsolve.support.clock import NO_LIMIT, Clock, OutOfTime


class NoPlanWithinLimits(Exception):
    """A round's mechanism has no plan within the limits. The text says why."""


def draw_arrivals(pool: Pool, rounds: int, initial: float, seed: int) -> Ints:
    """The round, from 0, in which each vertex arrives.

    A random part ``initial`` of the pairs, and of the NDDs, is there at the start. Each of the others
    arrives in a later round, drawn uniformly.
    """
    rng = np.random.default_rng(seed)
    arrivals = rng.integers(1, rounds, len(pool.ids)) if rounds > 1 else np.zeros(len(pool.ids), dtype=int)
    for vertices in (np.flatnonzero(~pool.ndd), np.flatnonzero(pool.ndd)):
        arrivals[rng.permutation(vertices)[: round(initial * len(vertices))]] = 0
    return arrivals


@dataclass(frozen=True)
class Policy:
    """How a programme is run, and which agents (by number) are not truthful."""

    mechanism: str
    credits: bool
    withholding: tuple[int, ...] = ()
    rejecting: tuple[int, ...] = ()


@dataclass(frozen=True)
class Outcome:
    """One round. ``solution`` is all that took place, in the plan or beside it."""

    proposal: Solution
    solution: Solution
    transplants: list[int]
    """By agent."""
    waited: int
    """The rounds that this round's recipients had waited, added up."""
    left: int
    """Pairs that leave unmatched after this round."""
    balances: list[Fraction]
    """By agent, fair shares minus transplants so far. With credits, these are the credits."""


class Programme:
    """Everyone who will ever arrive. All policies that are run on it face the same pairs and arcs."""

    def __init__(self, pool: Pool, arrivals: Ints, rounds: int, stay: int, rules: Rules, rule: str) -> None:
        self.pool, self.arrivals, self.rounds, self.stay = pool, arrivals, rounds, stay
        self.rules, self.rule = Binding(pool, rules).rules, rule
        self._first = self._among(arrivals == 0)
        self._first_reports: dict[tuple[int, ...], tuple[Problem, Shares]] = {}

    def _among(self, present: Flags) -> Problem:
        pool = self.pool.subpool(present)
        return Problem(pool, among(self.rules, pool))

    def run(self, policy: Policy, clock: Clock = NO_LIMIT) -> Iterator[Outcome]:
        """The rounds, each solved with proof. Raises OutOfTime at the first that is not, and
        NoPlanWithinLimits at the first that is infeasible.
        """
        waiting = np.ones(len(self.pool.ids), dtype=bool)
        balances = [Fraction(0)] * len(self.pool.agents)
        for now in range(self.rounds):
            present = waiting & (self.arrivals <= now) & (now < self.arrivals + self.stay)
            if now:
                problem = self._among(present)
                reported, shares = self._report(problem, policy, clock)
            else:
                # The first round is by far the largest, and policies have it in common.
                problem = self._first
                if policy.withholding not in self._first_reports:
                    self._first_reports[policy.withholding] = self._report(problem, policy, clock)
                reported, shares = self._first_reports[policy.withholding]
            proposal = _propose(reported, policy, shares, balances, clock)
            plan = _respond(problem, proposal, policy, clock)
            counted = received(problem, tuple(set(plan) & set(proposal)))
            due = scaled(shares, sum(counted))
            balances = [c + y - x for c, y, x in zip(balances, due, counted, strict=True)]
            matched = np.flatnonzero(present)[covered(plan, problem.graph.size)]
            waiting[matched] = False
            yield Outcome(
                problem.solution(proposal),
                _checked(problem, plan),
                received(problem, plan),
                int((now - self.arrivals[matched[~self.pool.ndd[matched]]]).sum()),
                int((waiting & ~self.pool.ndd & (self.arrivals + self.stay - 1 == now)).sum()),
                balances,
            )

    def _report(self, problem: Problem, policy: Policy, clock: Clock) -> tuple[Problem, Shares]:
        """The pool that is reported once each withholding agent hides its best plan alone, and its shares."""
        own = (path for agent in policy.withholding for path in problem.alone(agent, clock).plan)
        hidden = covered(own, problem.graph.size)
        reported = problem.restricted(~hidden) if hidden.any() else problem
        return reported, fair_shares(reported, self.rule, clock, ~hidden)


def _propose(
    problem: Problem, policy: Policy, shares: Shares, credits: Sequence[Fraction], clock: Clock
) -> Plan:
    """If the required recipients of a round cannot all be served, it serves as many of them as it can."""
    method = Method(policy.mechanism, insist=False)
    if policy.credits:
        result = choose(problem, method, shares, credits, clock)
    else:
        result = mechanisms.run(problem, method, clock.left)
    if result.conflict:
        raise NoPlanWithinLimits(str(result.conflict))
    if result.status != "optimal":
        raise OutOfTime
    return problem.plan(result.solution)


def _respond(problem: Problem, proposal: Plan, policy: Policy, clock: Clock) -> Plan:
    """Rejections are played at once. Then each withholding agent matches what it hid or has left over."""
    found = (best_rejection(problem, proposal, agent, clock, keep_most=True) for agent in policy.rejecting)
    plan = after(proposal, [rejection for rejection in found if rejection])
    free: Flags = ~covered(plan, problem.graph.size)
    return plan + tuple(p for agent in policy.withholding for p in problem.within(agent, free, clock))


def _checked(problem: Problem, plan: Plan) -> Solution:
    solution = problem.solution(plan)
    try:
        tally(problem.binding, solution)
    except InputError as error:
        raise KepsolveError(f"internal error: the simulation's {error}") from error
    return solution
