"""RKEP: the best that one agent can do by rejecting part of a plan."""

from dataclasses import dataclass

import numpy as np

from kepsolve.exchanges.columns import NONE, Columns, Plan
from kepsolve.packing import Program, blend, holding, optimum
from kepsolve.rejection.problem import Problem
from kepsolve.support.clock import Clock


@dataclass(frozen=True)
class Rejection:
    """The agent gives up the exchanges ``drops`` of the plan for its internal exchanges ``makes``."""

    agent: int
    drops: Plan
    makes: Plan


def best_rejection(
    problem: Problem, plan: Plan, agent: int, clock: Clock, *, keep_most: bool = False
) -> Rejection | None:
    """An optimal rejection, or None if the agent cannot strictly gain.

    With ``keep_most``, it is one that keeps the most transplants of the plan among the optimal ones.
    """
    own, owned = problem.internal(agent), problem.owned(agent)
    if not len(own):
        return None
    mine = tuple(path for path in plan if owned[list(path)].any())
    offered = problem.graph.tabulate(mine)
    # No rejection is worth more than the shared exchanges on offer plus β.
    if offered.total_gain[offered.agent == agent].sum() == problem.alone(agent, clock).value:
        return None
    columns = Columns.join([offered, own])
    program = Program(columns, columns.value_to(owned))
    accept = np.arange(len(offered))
    chosen = optimum(program, clock, start=accept)
    if program.value(chosen) == program.value(accept):
        return None
    if keep_most:
        kept = np.zeros(len(columns), dtype=np.int64)
        kept[accept] = (offered.vertices != NONE).sum(axis=1) - problem.pool.ndd[offered.vertices[:, 0]]
        second = blend(program, kept, int(kept.sum())) or holding(program, chosen, kept)
        chosen = optimum(second, clock, start=chosen)
    picks = set(columns.plan(chosen))
    return Rejection(agent, tuple(sorted(set(mine) - picks)), tuple(sorted(picks - set(mine))))


def rejections(problem: Problem, plan: Plan, clock: Clock, *, keep_most: bool = False) -> list[Rejection]:
    """The best rejection of every agent that has one. The plan is rejection-proof if there is none."""
    found = (best_rejection(problem, plan, agent, clock, keep_most=keep_most) for agent in problem.agents)
    return [rejection for rejection in found if rejection]


def parts(problem: Problem, rejection: Rejection) -> list[Rejection]:
    """The independent parts of a rejection that gain by themselves. Smaller parts give stronger cuts.

    New exchanges belong to one part if they displace the same exchange of the plan.
    """
    groups: list[Plan] = [(path,) for path in rejection.makes]
    for dropped in map(set, rejection.drops):
        hit = [group for group in groups if any(dropped.intersection(path) for path in group)]
        groups = [group for group in groups if group not in hit] + [sum(hit, ())]
    owned, tabulate = problem.owned(rejection.agent), problem.graph.tabulate
    found = []
    for makes in filter(None, groups):
        inside = {v for path in makes for v in path}
        drops = tuple(path for path in rejection.drops if inside.intersection(path))
        if tabulate(makes).total_gain.sum() > tabulate(drops).value_to(owned).sum():
            found.append(Rejection(rejection.agent, drops, makes))
    return found


def is_rejection_proof(problem: Problem, plan: Plan, clock: Clock) -> bool:
    return not any(best_rejection(problem, plan, agent, clock) for agent in problem.agents)


def after(plan: Plan, played: list[Rejection]) -> Plan:
    """What takes place when these rejections are played at once."""
    dropped = {path for rejection in played for path in rejection.drops}
    made = [path for rejection in played for path in rejection.makes]
    return tuple(sorted([path for path in plan if path not in dropped] + made))
