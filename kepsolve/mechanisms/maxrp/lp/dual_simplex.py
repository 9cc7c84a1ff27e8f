"""The dual simplex method on a dense inverse, for LPs with a few hundred rows and dense cuts.

The LP is: maximise c·x subject to (uses of each vertex) + s = 1 and -(cut)·x + s = -limit, with x, s ≥ 0.
Variable j < n is column j, and variable n + r is the slack of row r. One that is not ``free`` is held at 0.
``reduced`` holds the reduced costs yA - c, which are 0 or more at an optimum. A slack's is its row's dual.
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


@compiled
def _transform(slots: Ints, cuts: Floats, inverse: Floats, variable: int, out: Floats) -> None:
    """Set ``out`` to inverse·(the variable's column)."""
    rows, size = len(inverse), slots.shape[1]
    vertices = rows - len(cuts)
    index, value, count = np.empty(rows, np.uint32), np.ones(rows), 0
    if variable >= size:
        index[0], count = variable - size, 1
    else:
        for s in range(len(slots)):
            if slots[s, variable] < vertices:
                index[count] = slots[s, variable]
                count += 1
        for k in range(len(cuts)):
            if cuts[k, variable] != 0:
                index[count], value[count] = vertices + k, -cuts[k, variable]
                count += 1
    for i in range(rows):
        total = 0.0
        for t in range(count):
            total += inverse[i, index[t]] * value[t]
        out[i] = total


@compiled
def _pivot(inverse: Floats, norms: Floats, column: Floats, row: int) -> None:
    pivot_row = np.empty(len(inverse))
    for r in range(len(inverse)):
        pivot_row[r] = inverse[row, r] / column[row]
    for i in range(len(inverse)):
        factor = column[i] - 1.0 if i == row else column[i]
        if abs(factor) > 1e-13:
            norm = 0.0
            for r in range(len(inverse)):
                entry = inverse[i, r] - factor * pivot_row[r]
                inverse[i, r] = entry
                norm += entry * entry
            norms[i] = norm


@compiled
def invert(slots: Ints, cuts: Floats, basis: Ints, inverse: Floats) -> bool:
    """Turn the identity in ``inverse`` into the basis's inverse, reordering the basis. False if singular."""
    rows, size = len(basis), slots.shape[1]
    wanted, column, norms = basis.copy(), np.empty(rows), np.empty(rows)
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
            _pivot(inverse, norms, column, row)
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
    norms, column, direction = np.empty(rows), np.empty(rows), np.empty(rows)
    slope, candidates = np.empty(len(reduced)), np.empty(len(reduced), np.int64)
    for i in range(rows):
        norm = value = 0.0
        for r in range(rows):
            norm += inverse[i, r] * inverse[i, r]
            value += inverse[i, r] * sides[r]
        norms[i], values[i] = norm, value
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
            direction[r] = inverse[row, r] if values[row] > 0 else -inverse[row, r]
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
        _pivot(inverse, norms, column, row)
    return most, degradation, PIVOT_LIMIT


@compiled
def bordered(inverse: Floats, basic_entries: Floats) -> Floats:
    """The inverse after adding cuts with these entries in the basic variables, their slacks being basic."""
    rows, new = len(inverse), len(basic_entries)
    larger = np.zeros((rows + new, rows + new))
    for i in range(rows):
        for r in range(rows):
            larger[i, r] = inverse[i, r]
    for k in range(new):
        larger[rows + k, rows + k] = 1.0
        for i in range(rows):
            if basic_entries[k, i] != 0:
                for r in range(rows):
                    larger[rows + k, r] += basic_entries[k, i] * inverse[i, r]
    return larger
