"""A first rejection-proof plan near the LP bound: dive, grant the agents their rejections, and dive again."""

from collections.abc import Iterator

import numpy as np

from kepsolve.exchanges.columns import Plan, covered
from kepsolve.exchanges.measures import Measure, Received, Weighted
from kepsolve.mechanisms.incumbent import Incumbent
from kepsolve.packing.goals import Goal, Record
from kepsolve.packing.space import Space
from kepsolve.rejection.problem import Problem
from kepsolve.rejection.rkep import Rejection, after, rejections
from kepsolve.support.clock import Clock

# A transplant weighs so much in the first objective. Agents' values, and internal ones again, add a share.
WEIGHT, AGENTS, INTERNAL = 1000, 0.3, 0.03
ROUNDS = 12


def steering(incumbent: Incumbent, seed: int) -> tuple[Measure, int]:
    """One objective that leans towards what the agents like, and its worth of a transplant."""
    problem, graph = incumbent.problem, incumbent.problem.graph
    ranked = incumbent.ranking[: incumbent.first + len(problem.levels)]
    grain = max(WEIGHT, *(int(measure.unit) for measure in ranked))
    tops = np.array([measure.unit for measure in problem.gains])
    liking = float(grain) * graph.gain / np.append(tops[graph.owner[graph.head]], 1)
    if seed:
        liking *= np.random.default_rng(seed).uniform(0.7, 1.3, len(liking))
    return Weighted(
        *(
            (round(grain * 4.0 ** (incumbent.first - k) / measure.unit), measure)
            for k, measure in enumerate(ranked)
        ),
        (1, Received(graph, (AGENTS * liking).astype(np.int64))),
        (1, Received(graph, (INTERNAL * liking).astype(np.int64), internal=True)),
    ), grain


def _dived(space: Space, fixed: Plan, steered: tuple[Measure, int], clock: Clock) -> Plan:
    measure, grain = steered
    rest = Record(Goal(measure), clock, -grain)
    space.within(~covered(fixed, measure.graph.size)).round(rest, grain)
    return tuple(sorted(fixed + (rest.plan or ())))


def played_out(problem: Problem, plan: Plan, found: list[Rejection], clock: Clock) -> Plan:
    """Let agents reject until none wants to. That ends, since each gains and no shared exchange returns."""
    while found:
        plan = after(plan, found)
        found = rejections(problem, plan, clock, any_gain=True)
    return plan


def concede(space: Space, incumbent: Incumbent, seed: int) -> Iterator[None]:
    """More exchanges never make a plan rejected, so another dive fills up what the rejections leave."""
    problem, clock, steered = incumbent.problem, incumbent.clock, steering(incumbent, seed)
    granted: Plan = ()
    for turn in range(ROUNDS):
        plan = _dived(space, granted, steered, clock)
        if incumbent.rank(plan) <= incumbent.values:
            return
        found = rejections(problem, plan, clock, any_gain=True, keep_most=True)
        if not found or turn % 4 == 0:
            incumbent.offer(_dived(space, played_out(problem, plan, found, clock), steered, clock))
        if not found or incumbent.closed:
            return
        granted = after(granted, found)
        yield
