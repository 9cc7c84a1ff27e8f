"""Compiling the hot loops ahead of a solve that is to be timed."""

from functools import cache

from kepsolve.generators.random_pools import generate
from kepsolve.mechanisms import run
from kepsolve.model.method import Method
from kepsolve.model.results import Statistics
from kepsolve.model.rules import Rules
from kepsolve.packing.goals import Goal, Record
from kepsolve.rejection.problem import Problem
from kepsolve.support.clock import NO_LIMIT


@cache
def warm_up() -> None:
    """Compile them, or load them from the cache, by solving a small pool."""
    problem = Problem(generate("saidman-web", [20, 20], ndds=2, seed=3), Rules(agent_value="score"))
    run(problem, Method("maxrp", "branch-and-cut"))
    from kepsolve.mechanisms.search.bargaining import Bargaining
    from kepsolve.mechanisms.search.ground import Ground

    ground = Ground(problem, problem.space().columns, Statistics())
    record = Record(Goal(problem.levels[0]), NO_LIMIT, 0)
    Bargaining(problem.graph.size, ground.rng).attempt(ground, record)
