"""A dive in a small set-packing LP, by the primal simplex method on a dense inverse.

It suggests deviations, whose cuts are valid however they were found, so nothing rests on its accuracy. It
takes a tenth of the time that building and solving the same LP takes on HiGHS.
"""

import numpy as np

from kepsolve.support.arrays import Floats, Ints
from kepsolve.support.compiled import compiled, leaf

TOLERANCE = 1e-4
PIVOTS_PER_ROW = 20
"""The dive gives up after so many."""


@leaf
def _entering(rows: Ints, cost: Floats, duals: Floats) -> tuple[int, float]:
    """The column with the largest reduced cost, and that cost."""
    best, largest = -1, TOLERANCE
    for j in range(len(cost)):
        reduced = cost[j]
        for s in range(rows.shape[1]):
            reduced -= duals[rows[j, s]]
        if reduced > largest:
            best, largest = j, reduced
    return best, largest


@compiled
def dive(rows: Ints, cost: Floats, size: int) -> Ints:
    """Disjoint columns of high total cost. Column j uses ``rows[j]``, padded with ``size``.

    Column r < ``size`` must use row r alone, and serves as its slack. Costs are of the order of 1. The dive
    fixes the largest fraction by making its column costly to leave, which keeps the basis feasible.
    """
    cost, basis = cost.copy(), np.full(size, 0)
    values, duals, column = np.zeros(size), np.zeros(size + 1), np.zeros(size)
    inverse = np.zeros((size + 1, size))  # Transposed, so that a column's entries are sums of its rows.
    for r in range(size):
        basis[r], inverse[r, r], duals[r] = r, 1.0, cost[r]
        values[r] = 1 + 1e-5 * (r * 0.618034 % 1)  # Unequal capacities prevent degenerate pivots.
    for _ in range(PIVOTS_PER_ROW * size):
        entering, gain = _entering(rows, cost, duals)
        row, least = -1, 1e300
        if entering < 0:
            for i in range(size):
                if basis[i] >= size and 0.01 < values[i] < 0.99 and -values[i] < least:
                    row, least = i, -values[i]
            if row < 0:
                break
            cost[basis[row]] += 10.0
            for r in range(size):
                duals[r] += 10.0 * inverse[r, row]
            continue
        for i in range(size):
            column[i] = 0.0
        for r in rows[entering]:
            for i in range(size):
                column[i] += inverse[r, i]
        for i in range(size):
            if column[i] > 1e-7 and values[i] < least * column[i]:
                row, least = i, values[i] / column[i]
        if row < 0:
            break
        scale, column[row] = 1 / column[row], column[row] - 1
        for r in range(size):
            factor = inverse[r, row] * scale
            if abs(factor) > 1e-12:
                duals[r] += gain * factor
                for i in range(size):
                    inverse[r, i] -= factor * column[i]
        for i in range(size):
            values[i] -= least * column[i]
        basis[row] = entering
    chosen = 0
    for i in range(size):
        if values[i] > 0.9:
            basis[chosen], chosen = basis[i], chosen + 1
    return basis[:chosen]
