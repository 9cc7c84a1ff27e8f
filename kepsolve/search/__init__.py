"""Branch-and-cut for ``maxrp``. docs/algorithm.md explains it. Importing its modules loads numba."""

from functools import cache


@cache
def warm_up() -> None:
    """Compile the hot loops, or load them from the cache, ahead of a solve that is to be timed."""
    from kepsolve import generate, solve

    pool = generate("saidman-web", [20, 20], ndds=2, seed=3)
    solve(pool, agent_value="score", algorithm="branch-and-cut")
