"""One round with credits: the shares, the plan, and the settlement."""

import contextlib
import time
from collections.abc import Iterable, Mapping
from dataclasses import replace
from fractions import Fraction

from kepsolve import mechanisms
from kepsolve.check import tally
from kepsolve.clock import Clock, OutOfTime
from kepsolve.columns import Plan
from kepsolve.credits.choice import choose
from kepsolve.credits.ledger import Credits, Settlement
from kepsolve.credits.sharing import Shares, fair_shares
from kepsolve.incumbent import Incumbent, Listener
from kepsolve.pool import Pool
from kepsolve.problem import Problem
from kepsolve.rejection import is_rejection_proof
from kepsolve.results import Exchange, Result
from kepsolve.rules import Method, Rules


def closest(
    problem: Problem,
    result: Result,
    fair: Shares,
    credits: Credits,
    clock: Clock,
    listener: Listener = lambda result: None,
) -> Result:
    """The mechanism's result with the plan that suits the credits best. ``optimal`` then covers both."""
    if result.status != "optimal":
        return result
    started, first = time.monotonic(), problem.plan(result.solution)

    def with_plan(plan: Plan) -> Result:
        incumbent = Incumbent(problem, result.mechanism, clock)
        unknown = result.mechanism == "social" and plan != first
        incumbent.offer(plan, None if unknown else result.rejection_proof)
        incumbent.tighten(problem.social_value(first))
        seconds = result.seconds + time.monotonic() - started
        return replace(incumbent.result("time_limit"), statistics=result.statistics, seconds=seconds)

    listener(with_plan(first))
    owed = credits.of(problem.pool.agents)
    plan, proven = choose(
        problem, result.mechanism, first, fair, owed, clock, lambda p: listener(with_plan(p))
    )
    chosen = replace(with_plan(plan), status="optimal" if proven else "time_limit")
    if chosen.rejection_proof is None:
        with contextlib.suppress(OutOfTime):
            chosen = replace(chosen, rejection_proof=is_rejection_proof(problem, plan, clock.extended(0.5)))
    return chosen


def settlement(problem: Problem, solution: Iterable[Exchange], fair: Shares, credits: Credits) -> Settlement:
    received = tally(problem.pool, problem.rules, tuple(solution)).transplants
    return Settlement.of(credits, problem.pool.agents, fair, list(received.values()))


def shares(
    pool: Pool, rule: str = "shapley", *, max_cycle: int = 3, max_chain: int = 3, shared_chains: bool = False
) -> Mapping[str, Fraction]:
    """Each agent's share of the pool's most transplants, by the rule shapley, benefit or equal."""
    problem = Problem(pool, Rules(max_cycle, max_chain, shared_chains=shared_chains))
    return dict(zip(pool.agents, fair_shares(problem, rule), strict=True))


def solve(
    pool: Pool,
    credits: Credits,
    mechanism: str = "maxrp",
    *,
    rule: str = "shapley",
    max_cycle: int = 3,
    max_chain: int = 3,
    agent_value: str = "count",
    social_value: str = "count",
    shared_chains: bool = False,
    algorithm: str | None = None,
    tiebreak: bool = True,
    time_limit: float | None = None,
) -> tuple[Result, Settlement]:
    """The optimal plan closest to the agents' targets, and the settlement if all of it takes place.

    The shares are exact whatever the ``time_limit``, which starts once they are known. If it strikes, the
    result has the best plan found and the status ``time_limit``.
    """
    problem = Problem(pool, Rules(max_cycle, max_chain, agent_value, social_value, shared_chains))
    method = Method(mechanism, algorithm, tiebreak)
    fair = fair_shares(problem, rule)
    clock = Clock.after(time_limit)
    result = closest(problem, mechanisms.run(problem, method, time_limit), fair, credits, clock)
    return result, settlement(problem, result.solution, fair, credits)


def settle(
    pool: Pool,
    credits: Credits,
    solution: Iterable[Exchange],
    *,
    rule: str = "shapley",
    max_cycle: int = 3,
    max_chain: int = 3,
    shared_chains: bool = False,
) -> Settlement:
    """Settle a round on those exchanges of its plan that really took place.

    ``credits`` are those from before the round. An infeasible ``solution`` raises InputError.
    """
    problem = Problem(pool, Rules(max_cycle, max_chain, shared_chains=shared_chains))
    return settlement(problem, solution, fair_shares(problem, rule), credits)
