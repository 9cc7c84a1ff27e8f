"""One round with credits: its plan and its settlement."""

import contextlib
import time
from collections.abc import Iterable
from dataclasses import replace

from kepsolve.credits.choice import choose
from kepsolve.credits.ledger import Credits, Settlement
from kepsolve.credits.sharing import Shares
from kepsolve.exchanges.columns import Plan
from kepsolve.mechanisms.incumbent import Incumbent, Listener
from kepsolve.model.check import tally
from kepsolve.model.results import Exchange, Result
from kepsolve.rejection.problem import Problem
from kepsolve.rejection.rkep import is_rejection_proof
from kepsolve.support.clock import Clock, OutOfTime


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
