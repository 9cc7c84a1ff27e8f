"""Keeping the compilation of the search out of a task's time."""

# A first compilation would use up a limit shorter than this, and be killed before it is cached.
SHORT_LIMIT = 60


def compile_ahead(mechanism: str, time_limit: float, timed: bool = False) -> None:
    if timed or (mechanism == "maxrp" and time_limit < SHORT_LIMIT):
        from kepsolve.mechanisms.warm_up import warm_up

        warm_up()
