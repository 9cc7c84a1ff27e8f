"""The LP relaxation of a packing program: a bound, reduced costs, and a dive for a good solution."""

import math

import numpy as np

from kepsolve.exchanges.columns import NONE
from kepsolve.packing import highs
from kepsolve.packing.program import Program
from kepsolve.support.arrays import Floats, Ints
from kepsolve.support.clock import Clock

TOLERANCE = 1e-6
# Programs up to this size go into the LP whole. Larger ones are priced into a working set.
WHOLE = 600


class Relaxation:
    """The LP over a working set of columns, which grows until no column outside it would help.

    ``bound``, ``duals`` and ``reduced`` hold for the whole program, and are computed here from the
    multipliers alone. So they are valid whatever the accuracy of the LP solver.
    """

    def __init__(self, program: Program, clock: Clock) -> None:
        self.program, self.clock = program, clock
        size, limits = len(program.columns), program.limits
        top = float(np.abs(program.objective).max())
        self.scale = 2.0 ** -max(0, math.ceil(math.log2(max(top, 1) / 1024)))
        self.cost = program.objective * self.scale
        self.lp = highs.new_lp(np.full(len(limits), -highs.INFINITY), limits)
        self.lp.setOptionValue("simplex_strategy", 0)  # Primal after pricing, dual after fixing.
        # A costly slack on each extra row keeps the LP feasible on any working set.
        self.slacks = len(program.rows)
        slack = np.arange(self.slacks)
        highs.add_columns(
            self.lp,
            np.full(self.slacks, -100 * max(top * self.scale, 1)),
            np.full(self.slacks, highs.INFINITY),
            (len(limits) - self.slacks + slack, slack, -np.ones(self.slacks)),
        )
        self.working = np.zeros(0, dtype=np.int64)
        self.outside = np.ones(size, dtype=bool)
        self.taken = np.zeros(len(limits) + 1, dtype=bool)
        # Equal reduced costs are the rule. Noise spreads each batch over the pool, favouring nobody.
        self.noise = np.random.default_rng(0).random(size)
        self.batch = max(100, 2 * min(len(limits), 500))
        self._add(np.arange(size) if size <= WHOLE else self._best(np.arange(size), self.cost))
        self.bound = math.inf
        self.duals: Floats = np.zeros(len(limits))
        self.reduced: Floats = np.zeros(size)

    def _add(self, new: Ints) -> None:
        # A column with a vertex is held to 1 by that row, whose dual is worth more than a bound's.
        upper = np.where(self.program.columns.vertices[new, 0] == NONE, 1.0, highs.INFINITY)
        highs.add_columns(self.lp, self.cost[new], upper, self.program.entries(new))
        self.working = np.append(self.working, new)
        self.outside[new] = False

    def _best(self, candidates: Ints, reduced: Floats) -> Ints:
        if len(candidates) <= self.batch:
            return candidates
        merit = reduced[candidates] * (1 + self.noise[candidates])
        return np.sort(candidates[np.argpartition(-merit, self.batch)[: self.batch]])

    def _price(self) -> tuple[Floats, Floats]:
        slots, signs, limits = self.program.layout
        duals = np.maximum(np.array(self.lp.getSolution().row_dual), 0)
        padded = np.append(duals[: len(limits)], 0)
        reduced = self.cost.copy()
        for slot, sign in zip(slots, signs, strict=True):
            reduced -= (sign * padded)[slot]
        for row, dual in zip(self.program.rows, duals[len(limits) :], strict=True):
            if dual:
                reduced[row.index] += dual * row.scaled[0]
        return duals, reduced

    def _optimise(self, enough: float = math.inf) -> float:
        """The LP's value under the present fixings. Pricing stops once it reaches ``enough``."""
        while highs.run(self.lp, self.clock):
            value = float(self.lp.getObjectiveValue()) / self.scale
            if value >= enough - TOLERANCE or not self.outside.any():
                return value
            reduced = self._price()[1]
            helpful = np.flatnonzero((reduced > 1e-7) & self.outside)
            helpful = helpful[~self.taken[self.program.layout[0][:, helpful]].any(axis=0)]
            if not len(helpful):
                return value
            self._add(self._best(helpful, reduced))
        return -math.inf

    def solve(self) -> None:
        """Set ``bound``: for multipliers y ≥ 0, no solution is worth more than y·b + Σ max(0, c - yA)."""
        if self._optimise() > -math.inf:
            duals, reduced = self._price()
            self.duals, self.reduced = duals / self.scale, reduced / self.scale
            bound = float(self.duals @ self.program.limits + np.maximum(self.reduced, 0).sum())
            self.bound = bound + TOLERANCE + 1e-12 * abs(bound)

    def dive(self, grain: int = 1) -> Ints | None:
        """Round the LP, column by column. A step that loses value is taken back if the opposite is better.

        Only a fall below a multiple of ``grain`` counts as a loss.
        """
        slots, _, limits = self.program.layout
        target = self.bound
        for _ in range(10 * len(limits)):
            if not math.isfinite(target):
                break
            target = math.floor((target + TOLERANCE) / grain) * grain
            x = np.array(self.lp.getSolution().col_value)[self.slacks :]
            fractional = np.where(x < 1 - TOLERANCE, x, 0)
            place = int(fractional.argmax())
            if fractional[place] < TOLERANCE:
                chosen = np.sort(self.working[x > 0.5])
                return chosen if self.program.admits(chosen) else None
            vertices = [r for r in slots[:, self.working[place]] if r != NONE and limits[r]]
            up = self._fix(place, vertices, 1, target)
            if up < target - TOLERANCE:
                down = self._fix(place, vertices, 0, target)
                target = min(target, down if down > up + TOLERANCE else self._fix(place, vertices, 1, up))
        return None

    def _fix(self, place: int, vertices: list[int], value: int, enough: float) -> float:
        self.lp.changeColBounds(self.slacks + place, value, value)
        self.taken[vertices] = bool(value)
        return self._optimise(enough)
