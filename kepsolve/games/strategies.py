"""What takes place when some agents reject a mechanism's plan, or withhold pairs from it."""

import time
from collections.abc import Iterable
from dataclasses import replace

from kepsolve import mechanisms
from kepsolve.exchanges.columns import Plan, covered
from kepsolve.mechanisms.incumbent import checked
from kepsolve.model.method import Method
from kepsolve.model.results import Result
from kepsolve.rejection.problem import Problem
from kepsolve.rejection.rkep import after, best_rejection
from kepsolve.support.clock import NO_LIMIT


def _outcome(problem: Problem, proposal: Result, plan: Plan, started: float) -> Result:
    """An outcome is ``optimal`` when the proposal was. Otherwise only the trivial bounds are known.

    ``require`` binds the mechanism alone, so it is the proposal's recipients that count as unserved.
    """
    bounds = [level.most for level in problem.levels] if proposal.status == "time_limit" else None
    return replace(
        checked(problem, proposal.mechanism, plan, bounds),
        status=proposal.status,
        seconds=time.monotonic() - started,
        statistics=proposal.statistics,
        unserved=proposal.unserved,
    )


def rejection(
    problem: Problem, method: Method, agents: Iterable[int], time_limit: float | None = None
) -> Result:
    """Each of these agents plays its best rejection against the mechanism's plan. The others accept.

    The limit is the mechanism's. The agents' own problems are always solved exactly.
    """
    started = time.monotonic()
    proposal = mechanisms.run(problem, method, time_limit)
    plan = problem.plan(proposal.solution)
    agents = () if proposal.rejection_proof or proposal.status == "infeasible" else sorted(set(agents))
    found = (best_rejection(problem, plan, agent, NO_LIMIT, keep_most=True) for agent in agents)
    return _outcome(problem, proposal, after(plan, [played for played in found if played]), started)


def withholding(
    problem: Problem, method: Method, agents: Iterable[int], time_limit: float | None = None
) -> Result:
    """Each of these agents hides one best internal solution, and the mechanism runs on the rest.

    Then every agent adds its best internal solution on its hidden and unmatched vertices.
    """
    started = time.monotonic()
    size = problem.graph.size
    hidden = covered((path for agent in agents for path in problem.alone(agent).plan), size)
    proposal = mechanisms.run(problem.restricted(~hidden) if hidden.any() else problem, method, time_limit)
    plan = problem.plan(proposal.solution)
    free = ~covered(plan, size) & (proposal.status != "infeasible")
    added = tuple(path for agent in problem.agents for path in problem.within(agent, free))
    return _outcome(problem, proposal, plan + added, started)
