"""The audit of a given plan: who would reject it, and at what cost to the others."""

from kepsolve.exchanges.columns import Plan
from kepsolve.model.check import Tally, tally
from kepsolve.model.results import Audit, Deviation, Solution
from kepsolve.model.whole_numbers import plain
from kepsolve.rejection.problem import Problem
from kepsolve.rejection.rkep import Rejection, after, rejections
from kepsolve.support.clock import NO_LIMIT


def audit(problem: Problem, solution: Solution) -> Audit:
    before = tally(problem.pool, problem.rules, solution)
    plan = problem.plan(solution)
    found = rejections(problem, plan, NO_LIMIT, keep_most=True)
    deviations = tuple(_deviation(problem, plan, before, rejection) for rejection in found)
    return Audit(plain(before.social), sum(before.transplants.values()), before.payoffs, deviations)


def _deviation(problem: Problem, plan: Plan, before: Tally, rejection: Rejection) -> Deviation:
    name = problem.pool.agents[rejection.agent]
    then = tally(problem.pool, problem.rules, problem.solution(after(plan, [rejection])))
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
