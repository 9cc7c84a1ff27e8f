"""What takes place when some agents reject a mechanism's plan, or withhold pairs from it."""

import time
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import Any, cast

import numpy as np

from kepsolve.errors import InputError
from kepsolve.exchanges.columns import Plan, covered
from kepsolve.games.outcome_bound import outcome_bound
from kepsolve.games.own import OwnMechanism, Proposer, Rejecting, Withholding, checked_plan, propose
from kepsolve.mechanisms.checking import checked
from kepsolve.model.results import Result
from kepsolve.problem import Problem
from kepsolve.rejection.rkep import Rejection, after, best_rejection
from kepsolve.support.arguments import as_items, as_list, as_name, takes, wrong
from kepsolve.support.arrays import Flags
from kepsolve.support.clock import NO_LIMIT
from kepsolve.support.text import nearest, show

BUILT_IN = ("truthful", "withhold", "reject")
Strategy = str | Withholding | Rejecting


def by_number(problem: Problem, strategies: Any) -> dict[int, Strategy]:
    """A caller's strategies, which go by the agents' names."""
    agents, found = problem.pool.agents, {}
    for key, strategy in as_items("strategies", strategies, 'a dict by agent, such as {"north": "withhold"}'):
        if (name := as_name("an agent", key)) not in agents:
            raise InputError(f"the pool has no agent {show(name)}. {nearest(name, agents)}")
        if not (
            strategy in BUILT_IN if isinstance(strategy, str) else takes(strategy, 3) or takes(strategy, 4)
        ):
            functions = "a function of (pool, rules, agent) or of (pool, rules, agent, proposal)"
            raise wrong(f"the strategy of {show(name)}", strategy, f"{', '.join(BUILT_IN)}, or {functions}")
        found[agents.index(name)] = strategy
    return dict(sorted(found.items()))


def play(
    problem: Problem,
    proposer: Proposer,
    strategies: Mapping[int, Strategy],
    time_limit: float | None = None,
    run_mechanism: Callable[[Problem, Proposer, float | None], Result] = propose,
) -> Result:
    """Some agents hide vertices, the mechanism runs on the rest, and others reject its plan, all at once.

    If any agent withholds, every agent then adds its best internal solution on its hidden and unmatched
    vertices. What a rejection breaks is not repaired. The limit is the mechanism's: the agents' own problems
    are always solved exactly.
    """
    started, size = time.monotonic(), problem.graph.size
    withholding = {agent: one for agent, one in strategies.items() if one == "withhold" or takes(one, 3)}
    hidden = np.zeros(size, dtype=bool)
    for agent, strategy in withholding.items():
        hidden |= _hidden(problem, agent, strategy)
    reported = problem.restricted(~hidden) if hidden.any() else problem
    proposal = run_mechanism(reported, proposer, time_limit)
    others = [agent for agent in strategies if agent not in withholding]
    plan = proposed = problem.plan(proposal.solution)
    if proposal.has_plan:
        played = [_rejection(problem, proposal, proposed, agent, strategies[agent]) for agent in others]
        plan = after(proposed, [one for one in played if one])
        if withholding:
            free = ~covered(proposed + plan, size)
            plan += tuple(path for agent in problem.agents for path in problem.within(agent, free))
    bound = None
    if proposal.status == "time_limit" and not isinstance(proposer, OwnMechanism):
        is_accepted = all(strategies[agent] == "truthful" for agent in others) and not proposal.is_fallback
        bound = outcome_bound(problem, reported, withholding, proposal if is_accepted else None)
    return _outcome(problem, proposal, plan, started, bound)


def all_reject(problem: Problem, proposal: Result) -> Result:
    """What is left of a given plan when every agent plays its best rejection."""
    if not proposal.has_plan:
        return proposal
    started, plan = time.monotonic(), problem.plan(proposal.solution)
    played = [_rejection(problem, proposal, plan, agent, "reject") for agent in problem.agents]
    return _outcome(problem, proposal, after(plan, [one for one in played if one]), started)


def _hidden(problem: Problem, agent: int, strategy: Strategy) -> Flags:
    pool, name = problem.pool, problem.pool.agents[agent]
    if isinstance(strategy, str):
        return covered(problem.alone(agent).plan, problem.graph.size)
    hidden = np.zeros(problem.graph.size, dtype=bool)
    answer = cast(Withholding, strategy)(pool, problem.rules, name)
    for each in as_list(f"what {show(name)} withholds", answer, "a list of ids"):
        vertex = pool.index.get(as_name(f"an id that {show(name)} withholds", each))
        if vertex is None or pool.owner[vertex] != agent:
            raise InputError(f"{show(name)} cannot withhold {show(each)}, which is not its own")
        hidden[vertex] = True
    return hidden


def _rejection(
    problem: Problem, proposal: Result, plan: Plan, agent: int, strategy: Strategy
) -> Rejection | None:
    if isinstance(strategy, str):
        accepts = strategy == "truthful" or proposal.rejection_proof
        return None if accepts else best_rejection(problem, plan, agent, NO_LIMIT, keep_most=True)
    name, owned = problem.pool.agents[agent], problem.owned(agent)
    answer = cast(Rejecting, strategy)(problem.pool, problem.rules, name, proposal.solution)
    picks = checked_plan(problem, f"the answer of {show(name)}", answer)
    makes = tuple(path for path in picks if owned[list(path.vertices)].all())
    # A shared exchange is kept as proposed, whichever donors the answer names.
    kept = {path.vertices for path in picks if path not in makes}
    if foreign := kept - {path.vertices for path in plan}:
        (exchange,) = problem.solution(tuple(path for path in picks if path.vertices == min(foreign)))
        raise InputError(f"{show(name)} cannot pick {exchange}, which is neither its own nor in the proposal")
    drops = tuple(path for path in plan if owned[list(path.vertices)].any() and path.vertices not in kept)
    return Rejection(agent, drops, makes)


def _outcome(
    problem: Problem, proposal: Result, plan: Plan, started: float, bound: int | None = None
) -> Result:
    """An outcome is ``optimal`` when the proposal was. Otherwise its bounds are the trivial ones, but for
    a given ``bound`` on the first objective.

    ``require`` binds the mechanism alone, so it is the proposal's recipients that count as unserved. So do
    the limits, which an outcome may break.
    """
    bounds = (
        [level.most for level in problem.levels] if proposal.status in ("time_limit", "feasible") else None
    )
    if bounds and bound is not None:
        bounds[0] = bound
    outcome = checked(problem, proposal.mechanism, plan, bounds)
    return replace(
        outcome,
        limits=outcome.limits if proposal.has_plan else (),
        conflict=proposal.conflict,
        no_plan_found=proposal.no_plan_found,
        is_fallback=proposal.is_fallback,
        status=proposal.status,
        seconds=time.monotonic() - started,
        statistics=proposal.statistics,
        unserved=proposal.unserved,
    )


def rejection(
    problem: Problem, proposer: Proposer, agents: Iterable[int], time_limit: float | None = None
) -> Result:
    """Each of these agents plays its best rejection against the mechanism's plan. The others accept."""
    return play(problem, proposer, dict.fromkeys(sorted(agents), "reject"), time_limit)


def withholding(
    problem: Problem, proposer: Proposer, agents: Iterable[int], time_limit: float | None = None
) -> Result:
    """Each of these agents hides one best internal solution, and the mechanism runs on the rest."""
    return play(problem, proposer, dict.fromkeys(agents, "withhold"), time_limit)
