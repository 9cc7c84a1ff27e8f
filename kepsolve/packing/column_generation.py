"""Column generation: the LP relaxation over exchanges that are not listed, with its Lagrangian bound."""

import math
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from kepsolve.exchanges.columns import NONE, Columns
from kepsolve.exchanges.linear import UpperBound
from kepsolve.exchanges.pricing import Pricer
from kepsolve.packing import highs
from kepsolve.packing.duality import rounding_error
from kepsolve.packing.parameters import PackingParameters
from kepsolve.packing.subproblem import Subproblem
from kepsolve.packing.working_set import TOLERANCE, WorkingSet
from kepsolve.support.arrays import Flags, Floats, Ints
from kepsolve.support.clock import Clock

HELPFUL = 1e-7
"""A column enters the LP if its reduced cost is above this."""
OUT_OF_REACH = 1e295
"""The price of a vertex or an arc that must not be used."""
_KEYS = np.random.default_rng(0).integers(1, 1 << 62, size=64)


def _keys(columns: Columns) -> list[int]:
    """A hash of each column. A clash would only keep a column out of the working set."""
    mixed = (columns.arcs.astype(np.int64) + 1) * _KEYS[: columns.arcs.shape[1]]
    keys: list[int] = (mixed ^ (mixed >> 29)).sum(axis=1).tolist()
    return keys


class ColumnGeneration(WorkingSet):
    """The LP over the ``given`` columns and those of the pricer, among some vertices and arcs.

    Its first rows are the graph's vertices. ``bound`` holds for all those columns, generated or not.
    """

    def __init__(
        self,
        pricer: Pricer,
        given: Columns,
        subproblem: Subproblem,
        vertices: Flags,
        barred: Sequence[int],
        clock: Clock,
        parameters: PackingParameters,
    ) -> None:
        self.pricer, self.subproblem, self.size = pricer, subproblem, pricer.graph.size
        self._divisors = np.array([row.expression.unit for row in subproblem.rows])
        sides = -np.array([row.at_least for row in subproblem.rows]) / self._divisors
        super().__init__(
            np.append(np.ones(self.size), sides), len(sides), 3 * subproblem.objective.unit, clock, parameters
        )
        self._vertices, self._barred = vertices, list(barred)
        self.columns, self._known = Columns.join([]), set[int]()
        self._rounds, self._diving = 0, False
        self.on_bound: Callable[[float], None] = lambda bound: None
        self.duals: Floats = np.zeros(len(self.limits))
        self.add(given)
        self.given = len(self.columns)

    def add(self, new: Columns) -> None:
        new = new[np.flatnonzero(~np.isin(new.arcs, self._barred).any(axis=1))] if self._barred else new
        place, slot = np.nonzero(new.vertices != NONE)
        parts = [(new.vertices[place, slot], place, np.ones(len(place)))]
        for k, row in enumerate(self.subproblem.rows):
            values = row.expression.of(new)
            place = np.flatnonzero(values)
            parts.append((np.full(len(place), self.size + k), place, -values[place] / self._divisors[k]))
        rows, columns, entries = map(np.concatenate, zip(*parts, strict=True))
        cost = self.subproblem.objective.of(new) * self.scale
        highs.add_columns(self.lp, cost, np.full(len(new), highs.INFINITY), (rows, columns, entries))
        self.columns = Columns.join([self.columns, new])
        self._known.update(_keys(new))

    def reduced(self, columns: Columns, duals: Floats) -> Floats:
        """The exact reduced costs, at duals in the objective's own units."""
        prices = np.append(duals[: self.size], 0)
        reduced: Floats = self.subproblem.objective.of(columns) - prices[columns.vertices].sum(axis=1)
        for row, dual in zip(self.subproblem.rows, duals[self.size :] / self._divisors, strict=True):
            if dual:
                reduced += dual * row.expression.of(columns)
        return reduced

    def search(
        self, duals: Floats, threshold: float, *, best: bool, cap: int = 0
    ) -> Iterator[tuple[Columns, Floats]]:
        """The pricer's columns whose reduced cost may be above the threshold, and an upper bound on it."""
        upper = UpperBound(self.pricer.graph, self.pricer.longest)
        self.subproblem.objective.add_upper_bound(upper, 1)
        for row, dual in zip(self.subproblem.rows, duals[self.size :] / self._divisors, strict=True):
            if dual:
                row.expression.add_upper_bound(upper, dual)
        upper.arcs[self._barred] = -OUT_OF_REACH
        free = self._vertices & ~(self.taken[: self.size] & self._diving)
        prices = np.where(free, duals[: self.size], OUT_OF_REACH)
        return self.pricer.search(upper, prices, threshold, self.clock, best=best, cap=cap, seed=self._rounds)

    def _take(self, found: Columns, duals: Floats) -> int:
        """Add the helpful ones among these columns."""
        reduced, keys = self.reduced(found, duals) * self.scale, _keys(found)
        order = np.argsort(-reduced, kind="stable")[: min(int((reduced > HELPFUL).sum()), 10 * self.size)]
        new = {keys[j]: j for j in order.tolist() if keys[j] not in self._known}
        if new:
            self.add(found[np.fromiter(new.values(), np.int64)])
        return len(new)

    def _prove(self, duals: Floats, excess: float) -> None:
        """For duals y ≥ 0, no plan is worth more than y·b plus the reduced costs of its exchanges."""
        excess += float(np.maximum(self.reduced(self.columns, duals), 0).sum())
        # A transplant adds at most 1 to a side row, which is divided by its unit.
        per_transplant = self.subproblem.objective.unit + float(duals[self.size :].sum())
        magnitude = float(duals @ np.abs(self.limits)) + self.size * per_transplant
        error = rounding_error(magnitude, (self.pricer.longest + 2) * (len(self.subproblem.rows) + 3))
        bound = math.fsum(duals * self.limits) + excess + TOLERANCE + error
        if bound < self.bound and not self._diving:
            self.bound, self.duals = bound, duals
            self.on_bound(bound)

    def _extend(self) -> bool:
        duals, self._rounds = self.multipliers() / self.scale, self._rounds + 1
        least = min(HELPFUL / self.scale, 0.01 / self.size)
        cap = self.parameters.pricing_cap if self._diving or self._rounds % self.parameters.bound_every else 0
        finds = list(self.search(duals, least, best=True, cap=cap))
        if cap and not finds and not self._diving:
            finds, cap = list(self.search(duals, least, best=True)), 0
        if not cap:
            # Each exchange of a plan is given to another vertex, and gains no more than that vertex's best.
            self._prove(duals, sum(float(above.sum()) for _, above in finds) + least * self.size)
        if not finds or self._take(Columns.join([found for found, _ in finds]), duals):
            return bool(finds)
        if self._diving:
            return False
        # The upper bound promised more than those exchanges keep, so all that it lets pass are looked at.
        excess = least * self.size
        for found, _ in self.search(duals, least, best=False):
            if self._take(found, duals):
                return True
            excess += float(np.maximum(self.reduced(found, duals), 0).sum())
        self._prove(duals, excess)
        return False

    def _vertex_rows(self, place: int) -> list[int]:
        return [v for v in self.columns.vertices[place].tolist() if v != NONE]

    def solve(self) -> None:
        while not len(self.columns) + self.slacks:  # HiGHS does not solve an LP without columns.
            if not self._extend():
                return
        self._optimise_with_penalties()

    def dive(self, grain: int) -> Ints | None:
        self._diving = True
        try:
            return self._dive(grain)
        finally:
            self._diving = False
