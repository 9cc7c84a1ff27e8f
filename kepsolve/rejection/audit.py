"""The audit of a given plan: who would reject it, and at what cost to the others."""

from kepsolve.errors import InputError
from kepsolve.exchanges.columns import Plan
from kepsolve.model.check import Tally, tally
from kepsolve.model.results import Audit, Deviation, Solution
from kepsolve.model.whole_numbers import plain
from kepsolve.rejection.problem import Problem
from kepsolve.rejection.rkep import Rejection, after, rejections
from kepsolve.support.clock import NO_LIMIT


def audit(problem: Problem, solution: Solution) -> Audit:
    plan = problem.plan(solution)
    before = tally(problem.bound, problem.solution(plan))
    if before.unserved:
        names = ", ".join(map(repr, before.unserved))
        raise InputError(f"the plan gives no transplant to {names}, whom the rules require to get one")
    found = rejections(problem, plan, NO_LIMIT, keep_most=True)
    deviations = tuple(_deviation(problem, plan, before, rejection) for rejection in found)
    levels = dict(zip(problem.rules.objectives, map(plain, before.levels), strict=True))
    value, count = plain(before.levels[0]), sum(before.transplants.values())
    return Audit(value, count, before.payoffs, deviations, levels, problem.solution(plan))


def _deviation(problem: Problem, plan: Plan, before: Tally, rejection: Rejection) -> Deviation:
    name = problem.pool.agents[rejection.agent]
    then = tally(problem.bound, problem.solution(after(plan, [rejection])))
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
