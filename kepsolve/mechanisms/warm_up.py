"""Compiling the hot loops ahead of a solve that is to be timed."""

from functools import cache

from kepsolve.generators.random_pools import generate
from kepsolve.mechanisms import run
from kepsolve.mechanisms.maxrp.parameters import SearchParameters, StrategyParameters, TreeParameters
from kepsolve.model.method import Method
from kepsolve.model.rules import Rules
from kepsolve.packing.parameters import PackingParameters
from kepsolve.problem import Problem


@cache
def warm_up() -> None:
    """Compile them, or load them from the cache, by solving a small pool in several ways."""
    problem = Problem(generate("saidman-web", [20, 20], ndds=2, seed=3), Rules(agent_value="score"))
    heuristics_first = SearchParameters(strategy=StrategyParameters(proof_head_start=-0.1))
    branching_early = SearchParameters(tree=TreeParameters(first_rounds=0, root_rounds=0))
    for parameters in (None, heuristics_first, branching_early):
        run(problem, Method("maxrp", "branch-and-cut", parameters=parameters))


@cache
def warm_up_for_large_pools() -> None:
    """Likewise for pricing and for the search that follows the assignment relaxation."""
    forced = PackingParameters(always_price=True, assignment_arcs=0)
    run(Problem(generate("saidman", [12], ndds=1), Rules(social_value="score"), forced), Method("social"))
