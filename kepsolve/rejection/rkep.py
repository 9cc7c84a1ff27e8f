"""RKEP, an agent's best response: the most that it can get by rejecting part of a plan.

It is a packing program over the agent's internal exchanges and the plan's exchanges that involve it. The
mechanism's side constraints do not bind it.
"""

from dataclasses import dataclass, replace
from itertools import compress

import numpy as np

from kepsolve.exchanges.columns import OFFERED, Columns, Plan, covered
from kepsolve.exchanges.graph import Graph
from kepsolve.exchanges.linear import LinearExpression, Touching, UpperBound, transplants
from kepsolve.packing.column_source import ColumnSource, blend
from kepsolve.packing.subproblem import SideConstraint, SolveState, Subproblem
from kepsolve.problem import Problem
from kepsolve.support.arrays import Ints
from kepsolve.support.clock import Clock

MAX_REMEMBERED = 2000
"""The most entries of `Problem.accepted`."""


@dataclass(frozen=True)
class Rejection:
    """The agent gives up the exchanges ``drops`` of the plan for its internal exchanges ``makes``."""

    agent: int
    drops: Plan
    makes: Plan


@dataclass(eq=False)
class _Kept(LinearExpression):
    """The transplants of the exchanges on offer. Those are always given, and never priced."""

    graph: Graph

    def of(self, columns: Columns) -> Ints:
        return np.where(columns.agent == OFFERED, transplants(self.graph).of(columns), 0)

    def add_upper_bound(self, bound: UpperBound, factor: float) -> None:
        pass

    @property
    def is_additive(self) -> bool:
        return True


def _keeping_most(source: ColumnSource, best: SolveState, offered: Columns) -> Plan:
    assert best.plan is not None
    graph, subproblem = best.subproblem.objective.graph, best.subproblem
    kept = _Kept(graph)
    both = blend(subproblem.objective, kept, int(kept.of(offered).sum()))
    so_far = transplants(graph).total(tuple(set(best.plan) & set(offered.paths(np.arange(len(offered))))))
    if both is None:
        return source.optimum(subproblem.then(best.value, kept), best.clock, best.plan, so_far)[0]
    return source.optimum(Subproblem(both), best.clock, best.plan, both.total(best.plan) + so_far)[0]


def _involving(problem: Problem, plan: Plan, agent: int) -> Plan:
    owned = set(np.flatnonzero(problem.owned(agent)).tolist())
    return tuple(path for path in plan if not owned.isdisjoint(path.vertices))


def remember_acceptance(problem: Problem, plan: Plan, agent: int) -> None:
    """Note a proof that the agent cannot gain by rejecting this plan, or any other that gives it the same."""
    if len(problem.accepted) > MAX_REMEMBERED:
        problem.accepted.clear()
    problem.accepted.add((agent, _involving(problem, plan, agent)))


def best_rejection(
    problem: Problem, plan: Plan, agent: int, clock: Clock, *, keep_most: bool = False, any_gain: bool = False
) -> Rejection | None:
    """An optimal rejection, or None if the agent cannot strictly gain.

    With ``keep_most``, it is one that keeps the most transplants of the plan among the optimal ones. With
    ``any_gain`` it need be neither, which is quicker.
    """
    mine, value = _involving(problem, plan, agent), problem.gains[agent]
    if (agent, mine) in problem.accepted:
        return None
    offered = problem.graph.tabulate(mine)
    values = value.of(offered)
    # No rejection is worth more than the shared exchanges on offer plus β.
    most = int(values[offered.agent != agent].sum()) + problem.alone(agent, clock).value
    best = SolveState(Subproblem(value), clock, int(values.sum()), most)
    if best.is_solved:
        return None
    offered = replace(offered, agent=np.full(len(offered), OFFERED))
    source = problem.internal(agent, clock).plus(offered)
    if any_gain:
        best.on_plan = lambda _: setattr(best, "bound", best.value)
    if any_gain and keep_most:
        kept = _Kept(problem.graph)
        if found := source.round_preferring(best.subproblem, best, kept, int(kept.of(offered).sum())):
            best.add_solution(found)
    if not best.is_solved:
        source.solve(best)
    if best.plan is None:
        remember_acceptance(problem, plan, agent)
        return None
    picks = set(_keeping_most(source, best, offered) if keep_most and not any_gain else best.plan)
    # An exchange worth nothing to the agent is no part of its gain.
    new = sorted(picks - set(mine))
    makes = tuple(compress(new, value.of(problem.graph.tabulate(new))))
    taken = {v for path in makes for v in path.vertices}
    return Rejection(
        agent, tuple(path for path in sorted(mine) if not taken.isdisjoint(path.vertices)), makes
    )


def rejections(
    problem: Problem, plan: Plan, clock: Clock, *, keep_most: bool = False, any_gain: bool = False
) -> list[Rejection]:
    """The best rejection of every agent that has one. The plan is rejection-proof if there is none."""
    found = (
        best_rejection(problem, plan, agent, clock, keep_most=keep_most, any_gain=any_gain)
        for agent in problem.agents
    )
    return [rejection for rejection in found if rejection]


def parts(problem: Problem, rejection: Rejection) -> list[Rejection]:
    """The independent parts of a rejection that gain by themselves. Smaller parts give stronger cuts.

    New exchanges belong to one part if they displace the same exchange of the plan.
    """
    groups: list[Plan] = [(path,) for path in rejection.makes]
    for dropped in (set(path.vertices) for path in rejection.drops):
        hit = [group for group in groups if any(dropped.intersection(path.vertices) for path in group)]
        groups = [group for group in groups if group not in hit] + [sum(hit, ())]
    value, found = problem.gains[rejection.agent], []
    for makes in filter(None, groups):
        inside = {v for path in makes for v in path.vertices}
        drops = tuple(path for path in rejection.drops if inside.intersection(path.vertices))
        if value.total(makes) > value.total(drops):
            found.append(Rejection(rejection.agent, drops, makes))
    return found


def subset_row(problem: Problem, plan: Plan, rejection: Rejection, has_links: bool) -> SideConstraint:
    """The subset rejection constraint that a rejection of the plan violates.

    It holds under any rules, values and side constraints, because the agent can always drop whatever touches
    some internal exchanges Y, and make Y. A link does not show whether its chain touches Y, so with links all
    of the agent's chains count, which only weakens the row. To keep it violated, Y then includes the chains
    that the agent retains.
    """
    graph, made, value = problem.graph, rejection.makes, problem.gains[rejection.agent]
    if has_links:
        starts = problem.pool.ndd & problem.owned(rejection.agent)
        made += tuple(path for path in plan if starts[path.vertices[0]] and path not in rejection.drops)
    return SideConstraint(Touching(graph, value, covered(made, graph.size), has_links), value.total(made))


def is_rejection_proof(problem: Problem, plan: Plan, clock: Clock) -> bool:
    return not any(best_rejection(problem, plan, agent, clock, any_gain=True) for agent in problem.agents)


def after(plan: Plan, played: list[Rejection]) -> Plan:
    """What takes place when these rejections are played at once."""
    dropped = {path for rejection in played for path in rejection.drops}
    made = [path for rejection in played for path in rejection.makes]
    return tuple(sorted([path for path in plan if path not in dropped] + made))


def repaired(problem: Problem, plan: Plan, found: list[Rejection], clock: Clock) -> Plan:
    """The rejection-proof plan that is left once agents have played ``found``, and rejected on from there.

    That ends, since each rejection gains the agent something and no shared exchange returns.
    """
    while found:
        plan = after(plan, found)
        found = rejections(problem, plan, clock, any_gain=True)
    return plan
