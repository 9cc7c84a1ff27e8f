"""A programme over many rounds: pairs arrive, are matched or wait, and leave."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import partial

import numpy as np

from kepsolve.credits import performed
from kepsolve.credits.choice import choose
from kepsolve.credits.fair_shares import fair_shares
from kepsolve.credits.optima import received
from kepsolve.credits.share_rules import Shares, scaled
from kepsolve.credits.waiting_list import Crossmatches, WaitingList
from kepsolve.errors import InputError, InputWarning, KepsolveError
from kepsolve.exchanges.columns import Plan, covered
from kepsolve.games.own import Mechanism, OwnMechanism, propose
from kepsolve.games.repair import repair_problem
from kepsolve.generators.random_pools import derive_seed
from kepsolve.model.binding import Binding
from kepsolve.model.check import feasible, tally
from kepsolve.model.method import Method
from kepsolve.model.pool import Pool
from kepsolve.model.results import Solution
from kepsolve.model.rules import Rules
from kepsolve.problem import Problem
from kepsolve.rejection.rkep import after, best_rejection
from kepsolve.support.arrays import Flags, Ints
from kepsolve.support.clock import NO_LIMIT, Clock, OutOfTime


class NoPlanWithinLimits(Exception):
    """A round's mechanism has no plan within the limits, or no unblocked one. The text says why."""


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
    """How a programme is run, and which agents (by number) are not truthful.

    A round's plan is repaired up to ``repairs`` times. With ``bridge_donors``, the last donor of a chain is a
    non-directed donor from the next round on. Without credits, ``ties`` picks among the optimal plans.
    If the mechanism is a user's function, ``own`` gives that function for a round's seed.
    """

    mechanism: str
    credits: bool
    withholding: tuple[int, ...] = ()
    rejecting: tuple[int, ...] = ()
    repairs: int = 0
    bridge_donors: bool = False
    ties: str | None = None
    own: Callable[[int], Mechanism] | None = field(default=None, compare=False)


@dataclass(frozen=True)
class Outcome:
    """One round. ``solution`` is all that took place, in the plan or beside it."""

    proposal: Solution
    """The mechanism's first plan, before any crossmatch."""
    objectives: tuple[Fraction, ...]
    """The values of that plan."""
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
    """Everyone who will ever arrive. All policies that are run on it face the same pairs and arcs.

    Under the rule ``failure``, the ``seed`` decides which arcs fail. So two programmes with the same pool,
    seed and chances have the same failures, whatever their other rules. The rounds' lots derive from it too.
    """

    def __init__(
        self, pool: Pool, arrivals: Ints, rounds: int, stay: int, rules: Rules, rule: str, seed: int = 0
    ) -> None:
        self.pool, self.arrivals, self.rounds, self.stay, self.seed = pool, arrivals, rounds, stay, seed
        bound = Binding(pool, rules)
        self.rules, self.rule, self.crossmatches = bound.rules, rule, Crossmatches.draw(bound, seed)
        self._first = self._waiting_list().problem(arrivals == 0)
        self._first_reports: dict[tuple[int, ...], tuple[Problem, Shares]] = {}
        self._alone: dict[tuple[int, bool], list[int]] = {}

    def _waiting_list(self) -> WaitingList:
        return WaitingList(self.pool, self.rules, self.arrivals, self.stay, self.crossmatches)

    def run(self, policy: Policy, clock: Clock = NO_LIMIT) -> Iterator[Outcome]:
        """The rounds, each solved with proof. Raises OutOfTime at the first that is not, and
        NoPlanWithinLimits at the first that is infeasible.
        """
        people = self._waiting_list()
        balances = [Fraction(0)] * len(self.pool.agents)
        for now in range(self.rounds):
            present = people.present(now)
            if now:
                problem = people.problem(present)
                reported, shares = self._report(problem, policy, clock)
            else:
                # The first round is by far the largest, and policies have it in common.
                problem = self._first
                if policy.withholding not in self._first_reports:
                    self._first_reports[policy.withholding] = self._report(problem, policy, clock)
                reported, shares = self._first_reports[policy.withholding]
            seed = derive_seed(self.seed, "round", now)
            plan_for = partial(
                _plan_for, policy=policy, shares=shares, credits=balances, seed=seed, clock=clock
            )
            proposal = plan_for(reported)
            solution, counted = _Round(people, present, problem, policy, clock).play(
                proposal, reported, plan_for
            )
            due = scaled(shares, sum(counted))
            balances = [c + y - x for c, y, x in zip(balances, due, counted, strict=True)]
            served = people.perform(solution, now, policy.bridge_donors)
            waited = int((now - self.arrivals[served]).sum())
            yield Outcome(
                proposal,
                tally(problem.binding, proposal).levels,
                solution,
                np.bincount(self.pool.owner[served], minlength=len(balances)).tolist(),
                waited,
                people.leaving(now),
                balances,
            )

    def alone(self, repairs: int, bridge_donors: bool, clock: Clock = NO_LIMIT) -> list[int]:
        """Each agent's transplants over all rounds, if in each it only carries out its best plan alone.

        After a failure it plans again for those who are left, up to ``repairs`` times in a round.
        """
        if (repairs, bridge_donors) not in self._alone:
            people, served = self._waiting_list(), []
            for now in range(self.rounds):
                for _ in range(repairs + 1):
                    problem = people.problem(people.present(now))
                    everyone = problem.scope.vertices
                    plan = tuple(path for i in problem.agents for path in problem.within(i, everyone, clock))
                    done = people.crossmatch(problem, plan)
                    served += people.perform(_checked(problem, done), now, bridge_donors)
                    if done == plan:
                        break
            counts = np.bincount(self.pool.owner[served], minlength=len(self.pool.agents))
            self._alone[repairs, bridge_donors] = counts.tolist()
        return self._alone[repairs, bridge_donors]

    def _report(self, problem: Problem, policy: Policy, clock: Clock) -> tuple[Problem, Shares]:
        """The pool that is reported once each withholding agent hides its best plan alone, and its shares."""
        own = (path for agent in policy.withholding for path in problem.alone(agent, clock).plan)
        hidden = covered(own, problem.graph.size)
        reported = problem.restricted(~hidden) if hidden.any() else problem
        with warnings.catch_warnings(
            action="ignore", category=InputWarning
        ):  # A round may have no tau value.
            return reported, fair_shares(reported, self.rule, clock, ~hidden)


def _plan_for(
    problem: Problem, policy: Policy, shares: Shares, credits: Sequence[Fraction], seed: int, clock: Clock
) -> Solution:
    """If the required recipients of a round cannot all be served, it serves as many of them as it can."""
    if policy.own:
        result = propose(problem, OwnMechanism(policy.mechanism, policy.own(seed)), clock.left)
    elif policy.credits:
        result = choose(problem, Method(policy.mechanism, insist=False), shares, credits, clock)
    else:
        lot = seed if policy.ties == "random" else 0
        result = propose(
            problem, Method(policy.mechanism, ties=policy.ties, seed=lot, insist=False), clock.left
        )
    if result.status == "infeasible":
        raise NoPlanWithinLimits(str(result.conflict))
    if result.status not in ("optimal", "feasible"):
        raise OutOfTime
    return result.solution


@dataclass
class _Round:
    """From the mechanism's first plan to the transplants. ``problem`` follows what the crossmatches show."""

    people: WaitingList
    present: Flags
    problem: Problem
    policy: Policy
    clock: Clock

    def play(
        self, first: Solution, reported: Problem, plan_for: Callable[[Problem], Solution]
    ) -> tuple[Solution, list[int]]:
        """All that takes place, and each agent's transplants in the mechanism's part of it."""
        proposal = self.problem.plan(first)
        for repairs_left in range(self.policy.repairs, -1, -1):
            plan = self._after_rejections(proposal)
            accepted = self.people.crossmatch(self.problem, tuple(x for x in plan if x in proposal))
            made = self.people.crossmatch(self.problem, tuple(x for x in plan if x not in proposal))
            if not repairs_left or {*accepted, *made} == set(plan):
                break
            known = self.people.problem(self.present)
            seen = known.restricted(reported.scope.vertices)
            try:
                repaired = plan_for(repair_problem(seen, self.problem.solution(proposal))[0])
            except NoPlanWithinLimits:
                break  # What stands still takes place.
            self.problem, proposal = known, known.plan(repaired)
        done = accepted + made
        done += self._withheld(~covered(done, self.problem.graph.size))
        return _checked(self.problem, done), received(self.problem, accepted)

    def _after_rejections(self, proposal: Plan) -> Plan:
        """Rejections are played at once."""
        problem, clock = self.problem, self.clock
        found = (best_rejection(problem, proposal, i, clock, keep_most=True) for i in self.policy.rejecting)
        return after(proposal, [rejection for rejection in found if rejection])

    def _withheld(self, free: Flags) -> Plan:
        """What takes place when each withholding agent matches what it hid or has left over."""
        if not self.policy.withholding:
            return ()
        has_failures = self.problem.rules.failure is not None
        known = self.people.problem(self.present) if has_failures else self.problem
        own = tuple(
            path for agent in self.policy.withholding for path in known.within(agent, free, self.clock)
        )
        if not has_failures:
            return own
        return self.people.crossmatch(self.problem, self.problem.plan(known.solution(own)))


def _checked(problem: Problem, plan: Plan) -> Solution:
    solution = problem.solution(plan)
    try:
        feasible(performed.binding(problem), solution)
    except InputError as error:
        raise KepsolveError(f"internal error: the simulation's {error}") from error
    return solution
