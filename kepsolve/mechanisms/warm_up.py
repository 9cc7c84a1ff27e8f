"""Compiling the hot loops ahead of a solve that is to be timed."""

from functools import cache

from kepsolve.generators.random_pools import generate
from kepsolve.mechanisms import run
from kepsolve.model.method import Method
from kepsolve.model.rules import Rules
from kepsolve.rejection.problem import Problem


@cache
def warm_up() -> None:
    """Compile them, or load them from the cache, by solving a small pool."""
    pool = generate("saidman-web", [20, 20], ndds=2, seed=3)
    run(Problem(pool, Rules(agent_value="score")), Method("maxrp", "branch-and-cut"))
