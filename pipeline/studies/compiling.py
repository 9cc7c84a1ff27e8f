"""Keeping the compilation of the search out of a task's time."""

from kepsolve.support.clock import SOLVING_TIME

# A first compilation would use up a limit shorter than this, and be killed before it is cached.
SHORT_LIMIT = 60


def compile_ahead(mechanism: str, time_limit: float, timed: bool = False) -> None:
    """Call it before each task. What the task still compiles counts, as its supervisor counts it too."""
    SOLVING_TIME.may_pause = False
    if timed or (mechanism == "maxrp" and time_limit < SHORT_LIMIT):
        from kepsolve.mechanisms.warm_up import warm_up, warm_up_for_large_pools

        warm_up()
        if timed:
            warm_up_for_large_pools()
