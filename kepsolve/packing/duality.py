"""Bounds from weak duality, which hold whatever the accuracy of the LP solver.

Write a program as: maximise c·x subject to Ax ≤ b. For any multipliers y ≥ 0, every solution x has

    c·x ≤ y·b + (c - yA)·x.

The LP solver only suggests y. We compute the right-hand side ourselves, and add a bound on our own rounding
error. A poor y gives a weak bound, never a false one.
"""

import math

import numpy as np

from kepsolve.packing.program import Program
from kepsolve.support.arrays import Flags, Floats, Ints


def rounding_error(magnitude: float, operations: int) -> float:
    """The most by which a sum in double precision can be off.

    ``magnitude`` bounds the sum of its terms' absolute values, and no term goes through more than so many
    ``operations``. Each has a relative error of at most 2⁻⁵³, which we double to cover the error of errors.
    """
    return magnitude * operations * 2.0**-52


def reduced_costs(program: Program, cost: Floats | Ints, duals: Floats) -> Floats:
    """c - yA, for duals that go with the program's `limits`."""
    slots, signs, limits = program.layout
    padded = np.append(duals[: len(limits)], 0)
    reduced = cost.astype(np.float64)
    for slot, sign in zip(slots, signs, strict=True):
        reduced -= (sign * padded)[slot]
    for row, dual in zip(program.rows, duals[len(limits) :], strict=True):
        if dual:
            reduced[row.index] += dual * row.scaled[0]
    return reduced


def dual_bound(
    program: Program, cost: Ints, duals: Floats, allowed: Flags | None = None
) -> tuple[float, Floats]:
    """A bound on the cost of every solution made of the allowed columns, and the reduced costs.

    A dual may be negative only on a row that all those solutions meet with equality. The bound falls by
    the reduced cost of any column that must be in, and by the dual of any row that must be slack.
    """
    slots, _, limits = program.layout
    reduced = reduced_costs(program, cost, duals)
    # The columns of a solution start at different vertices, so each vertex gains at most its best.
    gaining = np.flatnonzero(reduced > 0 if allowed is None else (reduced > 0) & allowed)
    best = np.zeros(len(limits))
    np.maximum.at(best, slots[0, gaining], reduced[gaining])
    side = [(dual, row) for dual, row in zip(duals[len(limits) :], program.rows, strict=True) if dual]
    per_column = float(np.abs(cost).max(initial=0)) + sum(
        y * np.abs(row.scaled[0]).max(initial=0) for y, row in side
    )
    magnitude = 3 * float(np.abs(duals) @ np.maximum(np.abs(program.limits), 1)) + limits.sum() * per_column
    error = rounding_error(magnitude, len(slots) + len(side) + 3)
    return math.fsum(duals * program.limits) + math.fsum(best) + error, reduced
