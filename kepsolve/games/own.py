"""A user's own mechanisms and strategies: plain functions, whose answers are checked like any plan."""

import contextlib
import time
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Protocol

from kepsolve import mechanisms
from kepsolve.errors import InputError
from kepsolve.exchanges.columns import Plan
from kepsolve.mechanisms.checking import checked
from kepsolve.mechanisms.incumbent import Listener
from kepsolve.model.arguments import as_solution
from kepsolve.model.binding import among
from kepsolve.model.method import MECHANISMS, Method
from kepsolve.model.plan_in_context import Assessment, Outcome
from kepsolve.model.pool import Pool
from kepsolve.model.results import Exchange, Result, Solution
from kepsolve.model.rules import Rules
from kepsolve.problem import Problem
from kepsolve.rejection.rkep import is_rejection_proof
from kepsolve.rejection.side_deals import audited
from kepsolve.support.arguments import function_name, takes, wrong
from kepsolve.support.clock import Clock, OutOfTime
from kepsolve.support.text import show


class Mechanism(Protocol):
    """A function that proposes a plan for a pool. The plan must keep the rules."""

    def __call__(self, pool: Pool, rules: Rules, /) -> Iterable[Exchange] | Result: ...


class Withholding(Protocol):
    """A strategy that gives the ids which the agent hides from the mechanism."""

    def __call__(self, pool: Pool, rules: Rules, agent: str, /) -> Iterable[str]: ...


class Rejecting(Protocol):
    """A strategy that answers the plan with all the exchanges that the agent agrees to.

    These are any of its internal exchanges, and shared ones of the proposal.
    """

    def __call__(self, pool: Pool, rules: Rules, agent: str, proposal: Solution, /) -> Iterable[Exchange]: ...


@dataclass(frozen=True)
class OwnMechanism:
    name: str
    function: Mechanism

    @classmethod
    def of(cls, function: Mechanism, name: str | None = None) -> "OwnMechanism":
        if not takes(function, 2):
            raise wrong("a mechanism", function, f"{', '.join(MECHANISMS)} or a function of (pool, rules)")
        name = name or function_name(function)
        return cls(f"own {name}" if name in MECHANISMS else name, function)


Proposer = Method | OwnMechanism


def propose(
    problem: Problem, proposer: Proposer, time_limit: float | None = None, listener: Listener | None = None
) -> Result:
    if isinstance(proposer, Method):
        return mechanisms.run(problem, proposer, time_limit, listener)
    clock, started = Clock.after(time_limit), time.monotonic()
    # Nothing is proven of such a plan, so only the trivial bounds are known.
    bounds = [level.most for level in problem.levels]
    plan, gave_up = _called(problem, proposer)
    result = checked(problem, proposer.name, plan or (), bounds)
    if plan is None:
        seconds = time.monotonic() - started
        return replace(result, no_plan_found=True, limits=(), unserved=(), seconds=seconds)
    if result.unserved and not gave_up:
        names = ", ".join(show(each.recipient) for each in result.unserved)
        raise InputError(f"the plan of {proposer.name} gives no transplant to {names}, as the rules require")
    if broken := [str(each) for each in result.limits if not each.met]:
        raise InputError(f"the plan of {proposer.name} breaks a limit: {'; '.join(broken)}")
    in_time = clock.left and not gave_up
    result = replace(
        result, status="feasible" if in_time else "time_limit", seconds=time.monotonic() - started
    )
    if listener:
        listener(result)
    with contextlib.suppress(OutOfTime):
        result = replace(result, rejection_proof=is_rejection_proof(problem, plan, clock.extended(0.5)))
    return audited(problem, result, clock.extended(mechanisms.AUDIT_SECONDS))


def _called(problem: Problem, mechanism: OwnMechanism) -> tuple[Plan | None, bool]:
    """The function's plan for what the agents report, if it found one, and whether its own time ran out."""
    pool, rules, seen = problem.pool, problem.rules, problem.scope.vertices
    if not seen.all():
        pool = pool.subpool(seen)
        rules = among(rules, pool)
    what = f"the plan of {mechanism.name}"
    answer: object = mechanism.function(pool, rules)
    plan = checked_plan(problem, what, answer)
    if hidden := [v for path in plan for v in path.vertices if not seen[v]]:
        raise InputError(f"{what} uses {show(problem.pool.ids[hidden[0]])}, which is withheld")
    result = answer.result if isinstance(answer, Assessment | Outcome) else answer
    if isinstance(result, Result) and result.no_plan_found:
        return None, True
    return plan, isinstance(result, Result) and result.status == "time_limit"


def checked_plan(problem: Problem, what: str, answer: object) -> Plan:
    solution = as_solution(what, answer)
    try:
        return problem.plan(solution)
    except InputError as error:
        raise InputError(f"{what}: {error}") from None
