"""The dual simplex method on a dense inverse, for LPs with a few hundred rows and dense cuts.

The LP is: maximise c·x subject to (uses of each vertex) + s = 1 and -(cut)·x + s = -limit, with x, s ≥ 0.
Variable j < n is column j, and variable n + r is the slack of row r. One that is not ``free`` is held at 0.
``reduced`` holds the reduced costs yA - c, which are 0 or more at an optimum. A slack's is its row's dual.
``inverse`` is the transpose of the basis's inverse: ``inverse[r, i]`` belongs to row r and ``basis[i]``. A
pivot leaves it alone in each row whose slack stays basic, which is about half of them.
"""

import numpy as np

from kepsolve.support.arrays import Flags, Floats, Ints
from kepsolve.support.compiled import compiled, leaf

PRIMAL_TOLERANCE = 1e-7
DUAL_TOLERANCE = 1e-10
PIVOT_TOLERANCE = 1e-7
# A pivot is computed twice, along its row and along its column. The two may differ by this share of it.
PIVOT_AGREEMENT = 1e-4
# How `iterate` ends.
OPTIMAL, CUT_OFF, PIVOT_LIMIT, UNSTABLE = range(4)


@compiled
def price(slots: Ints, cuts: Floats, multipliers: Floats, out: Floats) -> None:
    """Set ``out`` to multipliers·A, over columns and slacks. Padding in ``slots`` is the vertex count."""
    size, vertices = slots.shape[1], len(multipliers) - len(cuts)
    padded = np.zeros(vertices + 1)
    for r in range(len(multipliers)):
        out[size + r] = multipliers[r]
        if r < vertices:
            padded[r] = multipliers[r]
    for j in range(size):
        out[j] = padded[slots[0, j]] + padded[slots[1, j]]
    for s in range(2, len(slots)):
        for j in range(size):
            out[j] += padded[slots[s, j]]
    # Four cuts at a time, so that ``out`` is read and written a quarter as often.
    rows, factors, count = np.zeros(len(cuts) + 3, np.uint32), np.zeros(len(cuts) + 3), 0
    for k in range(len(cuts)):
        if abs(multipliers[vertices + k]) > 1e-14:
            rows[count], factors[count], count = k, multipliers[vertices + k], count + 1
    for k in range(0, count, 4):
        a, b, c, d = cuts[rows[k]], cuts[rows[k + 1]], cuts[rows[k + 2]], cuts[rows[k + 3]]
        fa, fb, fc, fd = factors[k], factors[k + 1], factors[k + 2], factors[k + 3]
        for j in range(size):
            out[j] -= fa * a[j] + fb * b[j] + fc * c[j] + fd * d[j]


@leaf
def _transform(slots: Ints, cuts: Floats, inverse: Floats, variable: int, out: Floats) -> None:
    """Set ``out`` to the variable's column, in terms of the basis."""
    rows, size = len(inverse), slots.shape[1]
    vertices = rows - len(cuts)
    for i in range(rows):
        out[i] = inverse[variable - size, i] if variable >= size else 0.0
    for s in range(len(slots) if variable < size else 0):
        r = slots[s, variable]
        for i in range(rows if r < vertices else 0):
            out[i] += inverse[r, i]
    for k in range(len(cuts) if variable < size else 0):
        entry = cuts[k, variable]
        for i in range(rows if entry != 0 else 0):
            out[i] -= entry * inverse[vertices + k, i]


@leaf
def _pivot(inverse: Floats, norms: Floats, column: Floats, row: int, products: Floats) -> None:
    """Update the inverse, and the squared ``norms`` of its rows, which the steepest-edge rule needs."""
    rows, scale, norm = len(inverse), 1 / column[row], 0.0
    column[row] -= 1
    for i in range(rows):
        products[i] = 0.0
    for r in range(rows):
        factor = inverse[r, row] * scale
        if abs(factor) > 1e-13:
            norm += factor * factor
            for i in range(rows):
                products[i] += factor * inverse[r, i]
                inverse[r, i] -= factor * column[i]
    for i in range(rows):
        norms[i] = max(norms[i] + column[i] * (column[i] * norm - 2 * products[i]), 1e-4)
    norms[row] = norm


@compiled
def invert(slots: Ints, cuts: Floats, basis: Ints, inverse: Floats) -> bool:
    """Turn the identity in ``inverse`` into the basis's inverse, reordering the basis. False if singular."""
    rows, size = len(basis), slots.shape[1]
    wanted, column, norms, products = basis.copy(), np.zeros(rows), np.zeros(rows), np.zeros(rows)
    for r in range(rows):
        basis[r] = -1
    for variable in wanted:
        if variable >= size:
            basis[variable - size] = variable
    for variable in wanted:
        if variable < size:
            _transform(slots, cuts, inverse, variable, column)
            row, largest = -1, 1e-9
            for r in range(rows):
                if basis[r] < 0 and abs(column[r]) > largest:
                    row, largest = r, abs(column[r])
            if row < 0:
                return False
            _pivot(inverse, norms, column, row, products)
            basis[row] = variable
    return True


@leaf
def _entering(slope: Floats, reduced: Floats, free: Flags, candidates: Ints) -> int:
    """Harris's ratio test: the largest pivot among the steps that are shortest within the tolerance."""
    longest, count = 1e300, 0
    for block in range(0, len(slope), 32):
        slopes, costs, hits = slope[block : block + 32], reduced[block : block + 32], 0
        for j in range(len(slopes)):  # This loop vectorises, and lets us skip nearly every block.
            hits += (slopes[j] > PIVOT_TOLERANCE) & (costs[j] <= longest * slopes[j])
        for j in range(len(slopes) if hits else 0):
            if (slopes[j] > PIVOT_TOLERANCE) & (costs[j] <= longest * slopes[j]) & free[block + j]:
                longest = min(longest, (max(costs[j], 0.0) + DUAL_TOLERANCE) / slopes[j])
                candidates[count] = block + j
                count += 1
    best, largest = -1, 0.0
    for t in range(count):
        j = candidates[t]
        if reduced[j] <= longest * slope[j] and slope[j] > largest:
            best, largest = j, slope[j]
    return best


@compiled
def iterate(
    slots: Ints,
    cuts: Floats,
    sides: Floats,
    free: Flags,
    basis: Ints,
    inverse: Floats,
    reduced: Floats,
    values: Floats,
    gap: float,
    most: int,
) -> tuple[int, float, int]:
    """Pivot from a dual feasible basis until it is optimal, the objective has fallen by more than ``gap``,
    or ``most`` pivots are done. Returns the pivots, the degradation and the ending, and fills in
    the basic ``values``.

    After small pivots the inverse is inaccurate, and gives basic variables slopes that should be 0. They
    must not enter a second time, which would leave a basis that no inverse fits.
    """
    rows, may_enter = len(basis), free.copy()
    for variable in basis:
        may_enter[variable] = False
    norms, column, direction, products = np.zeros(rows), np.zeros(rows), np.zeros(rows), np.zeros(rows)
    slope, candidates = np.empty(len(reduced)), np.empty(len(reduced), np.int64)
    for i in range(rows):
        values[i] = 0.0
    for r in range(rows):
        side = sides[r]
        for i in range(rows):
            norms[i] += inverse[r, i] * inverse[r, i]
            values[i] += inverse[r, i] * side
    degradation = 0.0
    for pivots in range(most):
        row, steepest = -1, 0.0
        for i in range(rows):
            wrong = -values[i] if free[basis[i]] else abs(values[i])
            if wrong > PRIMAL_TOLERANCE and wrong * wrong > steepest * norms[i]:
                row, steepest = i, wrong * wrong / norms[i]
        if row < 0 or degradation > gap:
            return pivots, degradation, OPTIMAL if row < 0 else CUT_OFF
        for r in range(rows):
            direction[r] = inverse[r, row] if values[row] > 0 else -inverse[r, row]
        price(slots, cuts, direction, slope)
        entering = _entering(slope, reduced, may_enter, candidates)
        # With nothing to enter the LP is infeasible, and the duals can go as far as a proof needs.
        step = (gap - degradation + 1) / abs(values[row])
        if entering >= 0:
            _transform(slots, cuts, inverse, entering, column)
            if not abs(abs(column[row]) - slope[entering]) <= PIVOT_AGREEMENT * slope[entering]:
                return pivots, degradation, UNSTABLE
            step = max(reduced[entering], 0.0) / slope[entering]
        for j in range(len(reduced)):
            reduced[j] -= step * slope[j]
        degradation += step * abs(values[row])
        if entering < 0:
            return pivots, degradation, CUT_OFF
        reduced[entering] = 0.0
        may_enter[basis[row]], may_enter[entering] = free[basis[row]], False
        amount = values[row] / column[row]
        for i in range(rows):
            values[i] -= amount * column[i]
        values[row], basis[row] = amount, entering
        _pivot(inverse, norms, column, row, products)
    return most, degradation, PIVOT_LIMIT


@compiled
def bordered(inverse: Floats, basis: Ints, cuts: Floats) -> Floats:
    """The inverse after adding these cuts, their slacks being basic."""
    rows, new = len(inverse), len(cuts)
    larger, entries = np.zeros((rows + new, rows + new)), np.zeros(rows)
    for r in range(rows):
        for i in range(rows):
            larger[r, i] = inverse[r, i]
    for k in range(new):
        larger[rows + k, rows + k] = 1.0
        for i in range(rows):
            entries[i] = cuts[k, basis[i]] if basis[i] < cuts.shape[1] else 0.0
        for r in range(rows):
            total = 0.0
            for i in range(rows):
                total += entries[i] * inverse[r, i]
            larger[r, rows + k] = total
    return larger


@compiled
def submatrix(matrix: Floats, rows: Ints, columns: Ints, out: Floats) -> None:
    for r in range(len(rows)):
        source = matrix[rows[r]]
        for j in range(len(columns)):
            out[r, j] = source[np.uint32(columns[j])]
