"""The chance that each transplant of many exchanges takes place, for the value ``expected``."""

import numpy as np

from kepsolve.exchanges.columns import NONE
from kepsolve.model.expressions.decimals import Decimals, Wholes
from kepsolve.model.objectives import CERTAIN
from kepsolve.support.arrays import Ints

# Products of floats are far more exact than this, in steps. Those so close to a half are redone in integers.
_NEAR_A_HALF = 1e-6


def _products(by_slot: Wholes, arcs: Ints) -> Wholes:
    """For each slot, the product over its whole cycle, or over its chain up to there."""
    running = np.cumprod(by_slot, axis=1)
    return np.where(arcs[:, :1] == NONE, running, running[:, -1:])


class Chances:
    """Chances are whole numbers from 0 to CERTAIN. ``upper`` is each arc's own chance of success, which no
    transplant along it exceeds, and ``rank`` orders the arcs exactly from the riskiest to the safest.
    """

    def __init__(self, failure: Decimals) -> None:
        self._one = 10**failure.places
        distinct, rank = np.unique(-failure.wholes, return_inverse=True)
        self.rank: Ints = np.append(rank, len(distinct))
        self._exact = np.append(self._one + distinct.astype(object), self._one)
        self.success = (self._exact / self._one).astype(np.float64)[self.rank]
        self.upper: Ints = self._rounded(self._exact, self._one).astype(np.int32)[self.rank]
        self.upper[NONE] = 0

    @staticmethod
    def _rounded(top: Wholes, bottom: int | Wholes) -> Wholes:
        steps: Wholes = (2 * CERTAIN * top + bottom) // (2 * bottom)
        return steps

    def of(self, arcs: Ints) -> Ints:
        """For whole exchanges, given by the arc into each slot. A slot that receives nothing has 0."""
        scaled = _products(self.success[arcs], arcs) * CERTAIN + 0.5
        steps = scaled.astype(np.int32)
        if len(close := np.flatnonzero((abs(scaled - np.rint(scaled)) < _NEAR_A_HALF).any(axis=1))):
            rows = arcs[close]
            ones = np.full(rows.shape, self._one, dtype=object)
            steps[close] = self._rounded(_products(self._exact[self.rank[rows]], rows), _products(ones, rows))
        steps[arcs == NONE] = 0
        return steps
