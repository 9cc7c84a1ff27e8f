"""The chance that each transplant of many exchanges takes place, for the value ``expected``."""

import numpy as np

from kepsolve.exchanges.columns import NONE
from kepsolve.model.expressions.decimals import Decimals, Wholes
from kepsolve.model.objectives import CERTAIN
from kepsolve.support.arrays import Flags, Floats, Ints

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
        self._places, self._one = failure.places, 10**failure.places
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

    def bound(self, arcs: Ints, factors: Floats, length: int, opening: Flags | None) -> tuple[Floats, float]:
        """Bound a weighted sum of an exchange's chances by a weight for each of its arcs, plus a constant.

        It rests on the inequality of the means: a product of j chances is at most the mean of their j-th
        powers. That serves the part of the factors which all arcs share. For the remainder, each other arc
        of the exchange is taken to be as safe as the safest.

        Args:
            arcs: The arcs that the exchange can use.
            factors: For each of them, the factor on its transplant's chance, 0 or more.
            length: The exchange's number of arcs, at least 2 for a cycle.
            opening: None for a cycle. For a chain, which of the arcs leave a non-directed donor.
        """
        success, constant = self.success[arcs], 0.0
        shared, safest = float(factors.min()) if len(arcs) else 0.0, success.max(initial=0)
        if opening is None:
            weights, own = success**length, success * safest ** (length - 1)
        else:
            # Row i has what an arc at position i adds to the bounds on its own transplant and all later ones.
            means = np.array([success**j / j for j in range(length, 0, -1)])
            by_position = np.cumsum(means, axis=0)[::-1]
            weights, own = by_position[0], np.where(opening, success, success * safest)
            if length > 1 and not opening.all():
                later = by_position[1:].mean(axis=0)
                weights = np.where(opening, weights, later)
                constant = float((by_position[1:] - later)[:, ~opening].max(axis=1).sum())
        rounding = 1e-9 + 0.5 * (10 ** (self._places * length) > CERTAIN)
        weights = CERTAIN * (shared * weights + (factors - shared) * own) + factors * rounding
        return weights, CERTAIN * shared * constant

    def of(self, arcs: Ints) -> Ints:
        """For whole exchanges, given by the arc into each slot. A slot that receives nothing has 0."""
        scaled = _products(self.success[arcs], arcs) * CERTAIN + 0.5
        steps: Ints = scaled.astype(np.int32)
        if len(close := np.flatnonzero((abs(scaled - np.rint(scaled)) < _NEAR_A_HALF).any(axis=1))):
            rows = arcs[close]
            ones = np.full(rows.shape, self._one, dtype=object)
            steps[close] = self._rounded(_products(self._exact[self.rank[rows]], rows), _products(ones, rows))
        steps[arcs == NONE] = 0
        return steps
