"""What a separator provides."""

from typing import Protocol

from kepsolve.mechanisms.maxrp.separators.pool import CutRound, DeviationPool


class Separator(Protocol):
    """Subclass it, give it a ``name`` for the log, and write `separate`. It lasts as long as its pool."""

    name: str
    pool: DeviationPool

    def __init__(self, pool: DeviationPool) -> None:
        self.pool = pool

    def separate(self, this: CutRound) -> int | None:
        """Add cuts to the round, or deviations to the pool. Returns how many, or None if it did not run.

        A cut must hold for every plan that the pool's agents accept, whatever the subproblem.
        """
