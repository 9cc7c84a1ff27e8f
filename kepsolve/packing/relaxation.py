"""The LP relaxation of a packing program over listed columns: a bound, reduced costs, and a dive."""

import numpy as np

from kepsolve.exchanges.columns import NONE
from kepsolve.packing import highs
from kepsolve.packing.duality import dual_bound, reduced_costs
from kepsolve.packing.program import Program
from kepsolve.packing.working_set import TOLERANCE, WorkingSet
from kepsolve.support.arrays import Floats, Ints
from kepsolve.support.clock import Clock


class Relaxation(WorkingSet):
    """``bound``, ``duals`` and ``reduced`` hold for the whole program, and are computed here from the
    multipliers alone. So they are valid whatever the accuracy of the LP solver.
    """

    def __init__(self, program: Program, clock: Clock) -> None:
        top = float(np.abs(program.objective).max())
        super().__init__(program.limits, len(program.rows), top, clock, program.parameters)
        self.program, size = program, len(program.columns)
        if len(self.limits) > self.parameters.many_rows:
            self.lp.setOptionValue("simplex_strategy", 1)  # Here the dual simplex is about twice as fast.
        self.cost = program.objective * self.scale
        self.working = np.zeros(0, dtype=np.int64)
        self.outside = np.ones(size, dtype=bool)
        # Equal reduced costs are the rule. Noise spreads each batch over the pool, favouring nobody.
        self.noise = np.random.default_rng(0).random(size)
        self.batch = max(100, 2 * min(len(self.limits), 500))
        self._add(
            np.arange(size)
            if size <= self.parameters.max_whole_lp
            else self._best(np.arange(size), self.cost)
        )
        self.duals: Floats = np.zeros(len(self.limits))
        self.reduced: Floats = np.zeros(size)
        self.dived: Ints | None = None

    def _add(self, new: Ints) -> None:
        upper = np.full(len(new), highs.INFINITY)  # A vertex's row holds it to 1, and has the better dual.
        highs.add_columns(self.lp, self.cost[new], upper, self.program.entries(new))
        self.working = np.append(self.working, new)
        self.outside[new] = False

    def set_objective(self, objective: Ints) -> None:
        """Take another objective of about the same size, and keep the basis."""
        self.program, self.cost = self.program.with_objective(objective), objective * self.scale
        places = self.slacks + np.arange(len(self.working), dtype=np.int32)
        self.lp.changeColsCost(len(places), places, self.cost[self.working])

    def _best(self, candidates: Ints, reduced: Floats) -> Ints:
        if len(candidates) <= self.batch:
            return candidates
        merit = reduced[candidates] * (1 + self.noise[candidates])
        return np.sort(candidates[np.argpartition(-merit, self.batch)[: self.batch]])

    def _extend(self) -> bool:
        if not self.outside.any():
            return False
        reduced = reduced_costs(self.program, self.cost, self.multipliers())
        helpful = np.flatnonzero((reduced > 1e-7) & self.outside)
        helpful = helpful[~self.taken[self.program.layout[0][:, helpful]].any(axis=0)]
        if len(helpful):
            self._add(self._best(helpful, reduced))
        return bool(len(helpful))

    def _vertex_rows(self, place: int) -> list[int]:
        slots, _, limits = self.program.layout
        return [r for r in slots[:, self.working[place]] if r != NONE and limits[r]]

    def solve(self) -> None:
        """Set ``duals``, ``reduced`` and ``bound``."""
        if self._optimise_with_penalties():
            self.duals = self.multipliers() / self.scale
            bound, self.reduced = dual_bound(self.program, self.program.objective, self.duals)
            self.bound = bound + TOLERANCE

    def survivors(self, value: int) -> Ints:
        """The columns that can be in a solution of this value: their reduced cost fits in the gap."""
        return np.flatnonzero(-self.reduced <= self.bound - value)

    def dive(self, grain: int = 1) -> Ints | None:
        places = self._dive(grain)
        self.dived = None if places is None else np.sort(self.working[places])
        return self.dived
