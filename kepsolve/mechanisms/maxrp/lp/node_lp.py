"""The LP relaxation at a node of the tree, re-solved by the dual simplex after each cut and branching."""

import copy
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from kepsolve.exchanges.columns import NONE
from kepsolve.mechanisms.maxrp.context import Effort
from kepsolve.mechanisms.maxrp.lp import dual_simplex
from kepsolve.mechanisms.maxrp.parameters import LpParameters
from kepsolve.packing.duality import rounding_error
from kepsolve.rejection.blocking import Disjunction
from kepsolve.support.arrays import Flags, Floats, Ints
from kepsolve.support.clock import Clock

PIVOTS_PER_CALL = 100
"""The compiled code returns after so many pivots, so that the clock can be read."""
TOLERANCE = 1e-4
"""Cuts are rounded to single precision, which leaves errors of about 1e-6 in otherwise whole solutions."""
LASTING = -(2**60)
"""The first age of a row that is never to be dropped."""
MAX_DUALITY_GAP = 1e-3
"""A larger gap between the bound and the solution, in transplants, shows that the inverse has gone wrong."""


class Origin(NamedTuple):
    """What a threshold cut was made from: a deviation's columns, and a threshold for each of their slots."""

    members: Ints
    thresholds: Floats


def _submatrix(matrix: Floats, rows: Ints, columns: Ints) -> Floats:
    dual_simplex.submatrix(matrix, rows, columns, out := np.empty((len(rows), len(columns)), matrix.dtype))
    return out


class NodeLp:
    """Maximise ``cost`` over the table's ``columns``, each vertex used at most once and each cut at least 1.

    The side ``rows``, each with its least sum, come before the cuts and are never dropped.

    A child node takes a copy and only ever forbids columns, requires vertices and adds cuts, so the basis
    stays dual feasible. `bound` is computed from the multipliers alone: an inaccurate pivot can make it
    weaker, but never wrong.
    """

    def __init__(
        self,
        vertices: Ints,
        cost: Floats,
        columns: Ints,
        rows: Sequence[tuple[Floats, float]],
        effort: Effort,
        parameters: LpParameters,
    ) -> None:
        used = vertices[columns]
        self.vertices: Ints = np.unique(used[used != NONE])
        slots = np.where(used == NONE, len(self.vertices), self.vertices.searchsorted(used))
        self.slots: Ints = np.ascontiguousarray(slots.T, dtype=np.uint16)
        self.columns, self.cost = columns, cost
        self.cuts: Floats = np.zeros((0, len(columns)), dtype=np.float32)
        self.origins: list[Origin | None] = []
        """For each row of ``cuts``, what it was made from if it is a threshold cut."""
        self.sides: Floats = np.ones(len(self.vertices))
        self.ages: Ints = np.zeros(0, dtype=np.int64)
        self.free: Flags = np.ones(len(columns) + len(self.vertices), dtype=bool)
        self.x: Floats = np.zeros(len(columns))
        self.effort, self.parameters, self.is_solved = effort, parameters, False
        self.branched: tuple[Disjunction, ...] = ()
        """The rows that branching on side deals has added on the way from the root."""
        for row, at_least in rows:
            self._append(row[None], -at_least, lasting=True)
        self._cold_start()

    def _cold_start(self) -> None:
        """A dual feasible basis: the best column, basic in the redundant row Σ x ≤ the number of vertices.

        Where no column is worth anything, the slacks alone make one.
        """
        size = len(self.columns)
        self._append(np.full((1, size), -1, dtype=np.float32), len(self.vertices))
        self.basis: Ints = size + np.arange(len(self.sides))
        if self.cost.max() > 0:
            self.basis[-1] = self.cost.argmax()
        self._invert()

    def set_cost(self, cost: Floats) -> None:
        """Change the objective, given over this LP's own columns."""
        self.cost = cost
        self._cold_start()

    def _append(
        self,
        cuts: Floats,
        side: float | Floats,
        *,
        lasting: bool = False,
        origins: Sequence[Origin | None] = (),
    ) -> None:
        self.origins = [*self.origins, *(origins or [None] * len(cuts))]
        self.cuts = np.concatenate([self.cuts, cuts])
        self.sides = np.append(self.sides, np.full(len(cuts), side))
        self.ages = np.append(self.ages, np.full(len(cuts), LASTING * lasting))
        self.free = np.append(self.free, np.ones(len(cuts), dtype=bool))

    def _invert(self) -> None:
        self.inverse: Floats = np.eye(len(self.basis))
        self.pivots = 0
        if not dual_simplex.invert(self.slots, self.cuts, self.basis, self.inverse):
            self._cold_start()
            return
        basic_cost = np.append(self.cost, np.zeros(len(self.basis)))[self.basis]
        self._set_duals(np.einsum("i,ri->r", basic_cost, self.inverse))

    def _set_duals(self, duals: Floats) -> None:
        size = len(self.columns)
        duals = np.where(self.free[size:], np.maximum(duals, 0), duals)
        self.reduced: Floats = np.empty(len(self.free))
        dual_simplex.price(self.slots, self.cuts, duals, self.reduced)
        self.reduced[:size] -= self.cost
        self.objective = float(np.einsum("r,r", duals, self.sides))
        excess = -(self.reduced[:size] * self.free[:size]).min(initial=0)
        # At most as many columns as vertices are chosen, and each gains at most the excess.
        vertices = len(self.vertices)
        magnitude = np.abs(duals[:vertices]).sum() + vertices * (2 * duals[vertices:].sum() + self.cost.max())
        error = rounding_error(abs(float(magnitude)), len(duals) + len(self.slots))
        self.bound = float(self.objective + excess * vertices + error)

    def solve(self, cutoff: float, clock: Clock) -> None:
        """Optimise, or stop once the bound is below ``cutoff``.

        If the numbers go wrong, the inverse is computed anew, and then the LP starts from scratch. If that
        fails too, the node keeps a weak bound, so that it is split and never pruned.
        """
        for recover in (self._invert, self._cold_start, None):
            self.is_solved = self._optimise(cutoff, clock)
            if self.is_solved:
                return
            if recover:
                recover()
        if not (np.isfinite(self.bound) and np.isfinite(self.reduced).all()):
            self._cold_start()
        self.x = np.zeros(len(self.columns))

    def _optimise(self, cutoff: float, clock: Clock) -> bool:
        """Returns whether the bound is below the cutoff, or is that of the solution ``x``."""
        size, ending = len(self.columns), dual_simplex.PIVOT_LIMIT
        values = np.zeros(len(self.basis))
        for _ in range(len(self.basis)):
            clock.check()
            if self.pivots > self.parameters.pivots_per_inversion:
                self._invert()
            values = np.zeros(len(self.basis))
            pivots, degradation, ending = self._iterate(
                self.free, self.basis, self.inverse, self.reduced, values, cutoff
            )
            self.pivots += pivots
            self.objective -= degradation
            if ending != dual_simplex.PIVOT_LIMIT:
                break
        self._set_duals(self.duals)
        point = np.zeros(len(self.free))
        point[self.basis] = values
        self.x = np.where(self.free[:size], point[:size], 0)
        self.ages = np.where(
            point[size + len(self.vertices) :] > 1e-6, self.ages + 1, np.minimum(self.ages, 0)
        )
        is_optimal = ending == dual_simplex.OPTIMAL and abs(self.bound - self.cost @ self.x) < MAX_DUALITY_GAP
        return bool(np.isfinite(self.bound) and (self.bound < cutoff or is_optimal))

    def _iterate(
        self,
        free: Flags,
        basis: Ints,
        inverse: Floats,
        reduced: Floats,
        values: Floats,
        cutoff: float,
        most: int = PIVOTS_PER_CALL,
    ) -> tuple[int, float, int]:
        gap = self.objective - cutoff + 1e-6
        outcome = dual_simplex.iterate(
            self.slots, self.cuts, self.sides, free, basis, inverse, reduced, values, gap, most
        )
        self.effort.pivots += outcome[0] + 10
        self.effort.work += (
            (outcome[0] + 3) * (len(basis) ** 2 + 12 * len(self.columns)) * self.parameters.entry_work
        )
        return outcome

    def _restricted(self, forbidden: Flags, required: Ints) -> Flags:
        free = self.free.copy()
        free[: len(self.columns)] &= ~forbidden
        free[len(self.columns) + required] = False
        return free

    def probe(self, forbidden: Flags, required: Ints, cutoff: float, most: int) -> float:
        """An estimate, from a few pivots, of how far the objective would fall after `restrict`."""
        state = self.basis.copy(), self.inverse.copy(), self.reduced.copy(), np.empty(len(self.basis))
        return self._iterate(self._restricted(forbidden, required), *state, cutoff, most)[1]

    def restrict(self, forbidden: Flags, required: Ints) -> None:
        """Forbid some columns, and require the vertices of some rows to be covered."""
        self.free = self._restricted(forbidden, required)

    def fix_by_reduced_cost(self, cutoff: float) -> None:
        """Hold at 0 each column or vertex slack whose reduced cost takes the bound below ``cutoff``."""
        whole = len(self.columns) + len(self.vertices)
        self.free[:whole] &= self.reduced[:whole] <= self.bound - cutoff

    @property
    def bytes(self) -> int:
        return self.cuts.nbytes + self.inverse.nbytes + 4 * self.reduced.nbytes

    @property
    def support(self) -> tuple[Ints, Floats]:
        """The table's columns that the solution uses, and how much of each."""
        places = np.flatnonzero(self.x > TOLERANCE)
        return self.columns[places], self.x[places]

    @property
    def allowed(self) -> Flags:
        return self.free[: len(self.columns)]

    @property
    def optional(self) -> Flags:
        """Which vertices may still go uncovered."""
        return self.free[len(self.columns) :][: len(self.vertices)]

    @property
    def duals(self) -> Floats:
        """The multipliers behind `bound`: those of the vertices' rows, and then those of the cuts."""
        return self.reduced[len(self.columns) :]

    def add(
        self,
        cuts: Floats,
        side: float | Floats = -1.0,
        *,
        lasting: bool = False,
        origins: Sequence[Origin | None] = (),
    ) -> None:
        """Add the rows cut·x ≥ -side. Unless they are ``lasting``, they go once they have long been slack."""
        self.inverse = dual_simplex.bordered(self.inverse, self.basis, cuts)
        self.basis = np.append(self.basis, len(self.free) + np.arange(len(cuts)))
        self.reduced = np.append(self.reduced, np.zeros(len(cuts)))
        self._append(cuts, side, lasting=lasting, origins=origins)

    def shrink(self) -> None:
        """Drop the forbidden columns and the cuts that have long been slack, unless the basis needs them."""
        is_worth_it = np.count_nonzero(self.allowed) < self.parameters.shrink_share * len(self.columns)
        self._keep(self.allowed if is_worth_it else None, self.ages < self.parameters.max_age)

    def core(self, most: int) -> "NodeLp":
        """A smaller LP with the same solution, for estimates: the tight cuts, and the cheapest columns."""
        core, reduced = copy.copy(self), np.where(self.allowed, self.reduced[: len(self.columns)], np.inf)
        highest = np.partition(reduced, most)[most] if len(reduced) > most else np.inf
        core._keep(reduced < highest, self.ages < 0)
        return core

    def _keep(self, columns: Flags | None, cuts: Flags) -> None:
        """Keep these columns (None for all) and cuts, the basic columns, and the cuts that are tight."""
        size, first_cut = len(self.columns), len(self.columns) + len(self.vertices)
        keep = np.zeros(len(self.free), dtype=bool)
        keep[self.basis] = True
        keep[first_cut:] = ~keep[first_cut:] | cuts
        keep[size:first_cut] = True
        keep[:size] |= True if columns is None or not columns.any() else columns
        if keep.all():
            return
        places, rows = np.flatnonzero(keep[:size]), np.flatnonzero(keep[first_cut:])
        if len(places) < size:
            self.columns, self.cost, self.x = self.columns[places], self.cost[places], self.x[places]
            self.slots, self.cuts = self.slots.take(places, axis=1), _submatrix(self.cuts, rows, places)
        else:
            self.cuts = self.cuts[rows]
        if len(rows) < len(self.ages):
            self.inverse = _submatrix(
                self.inverse, np.flatnonzero(keep[size:]), np.flatnonzero(keep[self.basis])
            )
            self.ages, self.sides = self.ages[rows], self.sides[keep[size:]]
            self.origins = [self.origins[k] for k in rows.tolist()]
        self.basis = np.flatnonzero(keep).searchsorted(self.basis[keep[self.basis]])
        self.free, self.reduced = self.free[keep], self.reduced[keep]

    def copy(self) -> "NodeLp":
        """A copy that shares the arrays which are only ever replaced, never written to."""
        other = copy.copy(self)
        other.free, other.basis = self.free.copy(), self.basis.copy()
        other.inverse, other.reduced = self.inverse.copy(), self.reduced.copy()
        return other
