"""What takes place when some agents reject a mechanism's plan, or withhold pairs from it."""

from collections.abc import Iterable
from dataclasses import replace

from kepsolve import mechanisms
from kepsolve.exchanges.columns import Plan, covered
from kepsolve.mechanisms.incumbent import Incumbent
from kepsolve.model.method import Method
from kepsolve.model.results import Result
from kepsolve.rejection.problem import Problem
from kepsolve.rejection.rkep import after, best_rejection
from kepsolve.support.clock import Clock


def _outcome(incumbent: Incumbent, proposal: Result, plan: Plan) -> Result:
    """An outcome is ``optimal`` when the proposal was. Otherwise only the trivial bound is known."""
    incumbent.offer(plan, rejection_proof=None)
    if proposal.status == "optimal":
        incumbent.tighten(incumbent.value)
    return replace(incumbent.result(proposal.status), statistics=proposal.statistics)


def rejection(
    problem: Problem, method: Method, agents: Iterable[int], time_limit: float | None = None
) -> Result:
    """Each of these agents plays its best rejection against the mechanism's plan. The others accept.

    The limit is the mechanism's. The agents' own problems are always solved exactly.
    """
    incumbent = Incumbent(problem, method.mechanism, Clock())
    proposal = mechanisms.run(problem, method, time_limit)
    plan = problem.plan(proposal.solution)
    agents = () if proposal.rejection_proof else sorted(set(agents))
    found = (best_rejection(problem, plan, agent, incumbent.clock, keep_most=True) for agent in agents)
    return _outcome(incumbent, proposal, after(plan, [played for played in found if played]))


def withholding(
    problem: Problem, method: Method, agents: Iterable[int], time_limit: float | None = None
) -> Result:
    """Each of these agents hides one best internal solution, and the mechanism runs on the rest.

    Then every agent adds its best internal solution on its hidden and unmatched vertices.
    """
    incumbent = Incumbent(problem, method.mechanism, Clock())
    size = problem.graph.size
    hidden = covered((path for agent in agents for path in problem.alone(agent).plan), size)
    proposal = mechanisms.run(problem.restricted(~hidden) if hidden.any() else problem, method, time_limit)
    plan = problem.plan(proposal.solution)
    free = ~covered(plan, size)
    added = tuple(path for agent in problem.agents for path in problem.within(agent, free).plan)
    return _outcome(incumbent, proposal, plan + added)
