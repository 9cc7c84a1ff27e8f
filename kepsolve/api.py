"""Solving and verifying one pool."""

from collections.abc import Callable, Iterable

from kepsolve import mechanisms
from kepsolve.check import Tally, tally
from kepsolve.clock import NO_LIMIT
from kepsolve.columns import Plan
from kepsolve.pool import Pool
from kepsolve.problem import Problem
from kepsolve.rejection import Rejection, after, rejections
from kepsolve.results import Audit, Deviation, Exchange, Result
from kepsolve.rules import Method, Rules
from kepsolve.units import plain


def solve(
    pool: Pool,
    mechanism: str = "maxrp",
    *,
    max_cycle: int = 3,
    max_chain: int = 3,
    agent_value: str = "count",
    social_value: str = "count",
    shared_chains: bool = False,
    algorithm: str | None = None,
    tiebreak: bool = True,
    time_limit: float | None = None,
    on_progress: Callable[[Result], None] | None = None,
) -> Result:
    """The plan that ``maxrp``, ``maxint`` or ``social`` proposes for a pool.

    Cycles have up to ``max_cycle`` pairs and chains up to ``max_chain`` transplants. Values are ``count``
    or ``score``. ``algorithm`` and ``tiebreak`` concern ``maxrp``. At ``time_limit`` seconds the best plan
    so far is returned, with a proven bound. ``on_progress`` is called with each better plan or bound.
    """
    rules = Rules(max_cycle, max_chain, agent_value, social_value, shared_chains)
    method = Method(mechanism, algorithm, tiebreak)
    return mechanisms.run(Problem(pool, rules), method, time_limit, on_progress)


def verify(
    pool: Pool,
    solution: Iterable[Exchange],
    *,
    max_cycle: int = 3,
    max_chain: int = 3,
    agent_value: str = "count",
    social_value: str = "count",
    shared_chains: bool = False,
) -> Audit:
    """Find every agent that gains by rejecting a plan. An infeasible plan raises InputError."""
    problem = Problem(pool, Rules(max_cycle, max_chain, agent_value, social_value, shared_chains))
    solution = tuple(solution)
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
