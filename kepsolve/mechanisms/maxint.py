"""``maxint``: the highest social value, given that each agent's internal exchanges are worth β to it."""

import numpy as np

from kepsolve.mechanisms.incumbent import Incumbent
from kepsolve.model.method import Method
from kepsolve.packing import Packed, Program, Row, maximise
from kepsolve.rejection.problem import Problem
from kepsolve.support.arrays import Ints


def program(problem: Problem) -> tuple[Program, Ints]:
    """The mechanism's program, and a solution of it: every agent's best internal solution."""
    columns = problem.columns
    gain = columns.total_gain
    alone = [problem.alone(agent) for agent in problem.agents]
    rows = tuple(
        Row.dense(gain * (columns.agent == agent), best.value)
        for agent, best in enumerate(alone)
        if best.value
    )
    start = np.concatenate([np.zeros(0, dtype=np.int64), *(best.chosen for best in alone)])
    return Program(columns, columns.social, rows), start


def offer_best(problem: Problem, incumbent: Incumbent, grace: float = 0.0) -> Packed:
    """Offer the best ``maxint`` plan found in time. It is rejection-proof: no rejection can raise an
    agent's internal value above β, nor add a shared exchange.

    The β themselves are computed whatever the limit, since no plan is known to be safe without them.
    """
    whole, start = program(problem)
    incumbent.offer(whole.columns.plan(start))
    if len(start) and problem.rules.agent_value == problem.rules.social_value and len(problem.agents) == 1:
        return Packed(start, incumbent.value, incumbent.value)
    best = maximise(whole, incumbent.clock.extended(grace), start)
    assert best.chosen is not None
    incumbent.offer(whole.columns.plan(best.chosen))
    return best


def propose(problem: Problem, method: Method, incumbent: Incumbent) -> None:
    incumbent.tighten(offer_best(problem, incumbent).bound)
