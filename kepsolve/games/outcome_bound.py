"""A bound on what can take place in a game whose mechanism ran out of time.

The outcome has two parts. The internal exchanges that the withholding agents add at the end are worth at most
each one's best internal plan. All other exchanges lie among the reported vertices, and are worth at most the
social optimum there. If nobody rejects, the mechanism admits them too, so its own bound holds for them.
"""

import contextlib
from collections.abc import Collection
from fractions import Fraction

from kepsolve.model.results import Result
from kepsolve.model.value_functions import ValueFunction
from kepsolve.packing.subproblem import SolveState, Subproblem
from kepsolve.problem import Problem
from kepsolve.support.clock import Clock, OutOfTime

# The time limit has passed already, so all solves for the bound together get only so long.
SECONDS = 0.4


def _social_bound(part: Problem, clock: Clock) -> int:
    """A bound on any plan of this part of the pool, in steps of the first objective."""
    level = part.levels[0]
    state = SolveState(Subproblem(level), clock, 0, level.most)
    with contextlib.suppress(OutOfTime):
        if not state.is_solved:
            part.source(clock).solve(state)
    return int(state.bound)


def _internal_bound(problem: Problem, agent: int, clock: Clock) -> int:
    level = problem.levels[0]
    value = problem.rules.of(problem.pool.agents[agent]).value
    if problem.knows_alone(agent) and value == level.name and not isinstance(value, ValueFunction):
        return level.total(problem.alone(agent).plan)
    return _social_bound(problem.restricted(problem.owned(agent)), clock)


def outcome_bound(
    problem: Problem, reported: Problem, withholding: Collection[int], accepted: Result | None
) -> int:
    """A bound on the outcome's first objective, in its steps, whichever plan the mechanism ends with.

    Args:
        problem: The whole pool.
        reported: The part of it that the mechanism sees.
        withholding: The agents that withhold.
        accepted: The mechanism's result, if no agent has a rejecting strategy.
    """
    clock, level = Clock.after(SECONDS), problem.levels[0]
    internal = sum(_internal_bound(problem, agent, clock) for agent in withholding)
    rest = level.most if accepted is None else round(Fraction(repr(accepted.bound)) / level.step)
    if rest >= level.most:
        rest = _social_bound(reported, clock)
    return min(internal + rest, level.most)
