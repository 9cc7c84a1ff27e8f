"""Chvátal–Gomory cuts from the rows of an LP's tableau. Among them are the odd-set rows of matchings."""

from collections.abc import Sequence

import numpy as np

from kepsolve.certificates.steps import Derived
from kepsolve.mechanisms.maxrp.lp.node_lp import TOLERANCE, NodeLp
from kepsolve.packing.program import scale_below
from kepsolve.support.arrays import Floats, Ints

DENOMINATOR = 5040
"""Multipliers are whole multiples of one over this."""
MAX_COEFFICIENT = 2**12
"""Rows with larger coefficients are neither combined nor made. These are exact in single precision."""
MAX_CUTS = 12
MIN_VIOLATION = 0.1


def rounding_cuts(lp: NodeLp, rows: Sequence[Derived | None], size: int) -> list[tuple[Derived, Floats]]:
    """Violated rows, each with its coefficients for the LP's columns. ``size`` is the pool's vertices.

    ``rows`` has an entry for each of the LP's cuts, which is None if that cut is not to be combined.
    """
    count = len(lp.vertices)
    share = np.append(lp.x, 0)[np.minimum(lp.basis, len(lp.x))]
    places = [
        k
        for k, row in enumerate(rows)
        if row and max(row.largest, abs(row.least) // count) <= MAX_COEFFICIENT
    ]
    usable = [row for k in places if (row := rows[k])]
    scales = np.array([row.scale for row in usable])
    inverse = lp.inverse.T[(share > TOLERANCE) & (share < 1 - TOLERANCE)]
    real = np.hstack([inverse[:, :count], inverse[:, count + np.array(places, dtype=int)] / scales])
    # Only fractional parts matter. They are rounded up, so that a basic column keeps its coefficient.
    multipliers = np.ceil(np.vstack([real, -real]) % 1 * DENOMINATOR - 1e-3) % DENOMINATOR
    sides = np.append(-np.ones(count), [row.least for row in usable])
    matrix = lp.cuts[places] * scales[:, None]

    def coefficients(which: Floats, columns: Ints) -> Floats:
        """These are whole numbers far below 2**53, so the floats are exact."""
        prices = np.pad(which[:, :count], ((0, 0), (0, 1)))
        gains = which[:, count:] @ matrix[:, columns] - prices[:, lp.slots[:, columns]].sum(axis=1)
        rounded: Floats = np.ceil(gains / DENOMINATOR)
        return rounded

    support, least = np.flatnonzero(lp.x > TOLERANCE), np.ceil(multipliers @ sides / DENOMINATOR)
    violation = least - coefficients(multipliers, support) @ lp.x[support]
    divisors = np.gcd(np.gcd.reduce(multipliers.astype(np.int64), axis=1), DENOMINATOR)
    order = np.lexsort((np.count_nonzero(multipliers, axis=1), -divisors))
    distinct = {multipliers[k].tobytes(): k for k in order[violation[order] > MIN_VIOLATION].tolist()}
    chosen, found = list(distinct.values())[:MAX_CUTS], []
    for k, values in zip(chosen, coefficients(multipliers[chosen], np.arange(len(lp.x))), strict=True):
        whole, prices = (multipliers[k] // divisors[k]).astype(np.int64), np.zeros(size, dtype=np.int64)
        prices[lp.vertices], largest = whole[:count], int(np.abs(values).max(initial=1))
        step = ["round", DENOMINATOR // int(divisors[k]), prices.tolist()]
        uses = [(row, factor) for row, factor in zip(usable, whole[count:].tolist(), strict=True) if factor]
        if largest <= MAX_COEFFICIENT:
            found.append((Derived(step, 1 / scale_below(largest, 1), int(least[k]), largest, uses), values))
    return found
