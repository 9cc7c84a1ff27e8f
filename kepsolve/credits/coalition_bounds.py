"""Bounds on v(S) for many coalitions, each from the solved LP of a coalition that has one more agent.

Leaving out an agent only forbids exchanges, so the dual simplex needs few pivots. The upper bound follows
from the duals by weak duality, and the lower one is a plan that a local search finds. So neither depends on
the accuracy of the simplex.
"""

from typing import NamedTuple

import numpy as np

from kepsolve.exchanges.columns import NONE, Columns
from kepsolve.mechanisms.maxrp.lp.dual_simplex import invert, iterate, price
from kepsolve.support.arrays import Flags, Floats, Ints
from kepsolve.support.compiled import compiled

PIVOTS_PER_ROW, SEARCH_STEPS, TABU_STEPS = 30, 3000, 3
# Costs are raised by up to this much, since the simplex stalls where all reduced costs are equal.
PERTURBATION = 1e-5
# Far above the rounding error of a sum of so many duals.
TOLERANCE = 1e-6


class CoalitionLp(NamedTuple):
    """The packing LP of one coalition, in the terms of `dual_simplex`.

    Column j has ``sizes[j]`` transplants, and its agents are the bits of ``needs[j]``. The last row is the
    redundant one with which the first basis is dual feasible.
    """

    slots: Ints
    sizes: Ints
    needs: Ints
    free: Flags
    basis: Ints
    inverse: Floats
    reduced: Floats

    @classmethod
    def of(cls, columns: Columns, sizes: Ints, needs: Ints) -> "CoalitionLp":
        """With all columns, and not solved yet."""
        used, vertices = columns.vertices, np.unique(columns.vertices[columns.vertices != NONE])
        rows = np.where(used == NONE, len(vertices), vertices.searchsorted(used))
        slots: Ints = np.ascontiguousarray(rows.T, dtype=np.uint16)
        cuts = np.full((1, len(sizes)), -1, np.float32)
        cost = sizes + PERTURBATION * np.random.default_rng(0).random(len(sizes))
        basis, inverse = len(sizes) + np.arange(len(vertices) + 1), np.eye(len(vertices) + 1)
        basis[-1] = cost.argmax()
        invert(slots, cuts, basis, inverse)
        reduced = np.concatenate([cost.max() - cost, np.zeros(len(vertices)), [cost.max()]])
        return cls(slots, sizes.astype(np.int64), needs, np.ones(len(reduced), bool), basis, inverse, reduced)

    def within(self, coalition: int) -> tuple["CoalitionLp", int, int]:
        """The solved LP of a part of this coalition, and a lower and an upper bound on that part's value."""
        part = CoalitionLp(*_restricted(*self, coalition))
        slots, sizes, _, free, basis, inverse, reduced = part
        rows, cuts = len(basis), np.full((1, len(sizes)), -1, np.float32)
        sides, values = np.ones(rows), np.zeros(rows)
        sides[-1] = rows
        iterate(slots, cuts, sides, free, basis, inverse, reduced, values, 1e9, PIVOTS_PER_ROW * rows)
        duals, prices = np.fmax(reduced[len(sizes) : -1], 0), np.empty(len(reduced))
        price(slots, cuts[:0], duals, prices)
        return part, *_bounds(slots, sizes, free, basis, values, duals, prices)


@compiled
def _restricted(
    slots: Ints,
    sizes: Ints,
    needs: Ints,
    free: Flags,
    basis: Ints,
    inverse: Floats,
    reduced: Floats,
    coalition: int,
) -> tuple[Ints, Ints, Ints, Flags, Ints, Floats, Floats]:
    """A copy without the columns that need another agent. Those that are basic stay, held at 0."""
    size, rows = len(sizes), len(basis)
    is_basic, place = np.zeros(size + rows, np.bool_), np.empty(size + rows, np.int64)
    for variable in basis:
        is_basic[variable] = True
    kept, count = np.empty(size + rows, np.int64), 0
    for j in range(size + rows):
        if j >= size or is_basic[j] or not needs[j] & ~coalition:
            place[j], kept[count], count = count, j, count + 1
    columns = count - rows
    new_slots, new_basis = np.empty((len(slots), columns), slots.dtype), np.empty(rows, np.int64)
    new_sizes, new_needs = np.empty(columns, np.int64), np.empty(columns, np.int64)
    new_free, new_reduced = np.ones(count, np.bool_), np.empty(count)
    for k in range(count):
        j = kept[k]
        new_reduced[k] = reduced[j]
        if k < columns:
            new_sizes[k], new_needs[k] = sizes[j], needs[j]
            new_free[k] = free[j] and not needs[j] & ~coalition
            for s in range(len(slots)):
                new_slots[s, k] = slots[s, j]
    for i in range(rows):
        new_basis[i] = place[basis[i]]
    return new_slots, new_sizes, new_needs, new_free, new_basis, inverse.copy(), new_reduced


@compiled
def _bounds(
    slots: Ints, sizes: Ints, free: Flags, basis: Ints, values: Floats, duals: Floats, prices: Floats
) -> tuple[int, int]:
    """``prices`` has each column's sum of ``duals``. A plan has at most one column for each vertex."""
    size, vertices, excess, total = len(sizes), len(duals), 0.0, TOLERANCE
    for j in range(size):
        if free[j]:
            excess = max(excess, sizes[j] - prices[j])
    for dual in duals:
        total += dual + excess
    upper = int(total) if total < vertices else vertices
    # Only a column whose reduced cost fits in the gap can be in a plan that meets the bound.
    at, count = np.zeros(vertices + 2, np.int64), 0
    fitting = np.empty(size, np.int64)
    for j in range(size):
        if free[j] and prices[j] - sizes[j] <= total - upper + 3 * PERTURBATION:
            fitting[count], count = j, count + 1
            for s in range(len(slots)):
                at[slots[s, j]] += 1
    for v in range(vertices + 1):
        at[v + 1] += at[v]
    through = np.empty(at[-1], np.int64)
    for j in fitting[:count]:
        for s in range(len(slots)):
            at[slots[s, j]] -= 1
            through[at[slots[s, j]]] = j
    holder, value = np.full(vertices + 1, NONE), 0
    for least in (0.99, 0.51, 0.34, 0.01):
        for i in range(len(basis)):
            j = basis[i]
            if j < size and free[j] and values[i] > least and not _displaced(slots, sizes, holder, j):
                value += _insert(slots, sizes, holder, j)
    return _searched(slots, sizes, at, through, duals, holder, value, upper), upper


@compiled
def _displaced(slots: Ints, sizes: Ints, holder: Ints, j: int) -> int:
    """The transplants in the plan's columns that share a vertex with column j."""
    total = 0
    for s in range(len(slots)):
        other = holder[slots[s, j]]
        for before in range(s):
            other = NONE if holder[slots[before, j]] == other else other
        total += 0 if other == NONE else sizes[other]
    return total


@compiled
def _insert(slots: Ints, sizes: Ints, holder: Ints, j: int) -> int:
    """Put column j in the plan, in place of those that it displaces. Returns the change in transplants.

    ``holder`` has the plan's column at each vertex. Its last entry is for padding, and stays NONE.
    """
    change: int = sizes[j]
    for s in range(len(slots)):
        other = holder[slots[s, j]]
        if other != NONE:
            change -= sizes[other]
            for t in range(len(slots)):
                holder[slots[t, other]] = NONE
    for s in range(len(slots)):
        holder[slots[s, j]] = j
    holder[-1] = NONE
    return change


@compiled
def _searched(
    slots: Ints, sizes: Ints, at: Ints, through: Ints, duals: Floats, holder: Ints, value: int, upper: int
) -> int:
    """The best value that a tabu search reaches. Each step covers a free vertex that has a positive dual.

    The columns through vertex v are ``through[at[v] : at[v + 1]]``.
    """
    best, random = value, 1
    inserted, wanted = np.full(len(sizes), -TABU_STEPS - 1), np.empty(len(duals), np.int64)
    for step in range(SEARCH_STEPS):
        count = 0
        for v in range(len(duals)):
            if holder[v] == NONE and duals[v] > 0.01 and at[v] < at[v + 1]:
                wanted[count], count = v, count + 1
        if best >= upper or not count:
            break
        random = random * 48271 % 2147483647
        vertex, chosen, highest = wanted[random % count], NONE, -(2**30)
        for j in through[at[vertex] : at[vertex + 1]]:
            random = random * 48271 % 2147483647
            merit = 1024 * (sizes[j] - _displaced(slots, sizes, holder, j)) + random % 1500
            if merit > highest and step - inserted[j] > TABU_STEPS:
                chosen, highest = j, merit
        if chosen != NONE:
            value += _insert(slots, sizes, holder, chosen)
            best, inserted[chosen] = max(best, value), step
    return best
