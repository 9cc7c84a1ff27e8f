"""Branch-and-cut for ``maxrp``."""


def warm_up() -> None:
    """Compile the hot loops, or load them from the cache, ahead of a solve that is to be timed."""
