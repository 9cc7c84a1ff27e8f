"""Sifting: an LP over a working set of columns, which grows until no column outside it would help.

A dive rounds its solution, by fixing columns one after another and solving again.
"""

import math
from abc import ABC, abstractmethod

import numpy as np

from kepsolve.packing import highs
from kepsolve.packing.parameters import PackingParameters
from kepsolve.packing.program import scale_below
from kepsolve.support.arrays import Floats, Ints
from kepsolve.support.clock import Clock

TOLERANCE = 1e-6


class WorkingSet(ABC):
    """Every row is written as ≤ its limit, and the last ``side_rows`` of them are side rows.

    HiGHS sees the objective times ``scale``. ``taken`` flags the rows of the vertices that a dive has used.
    """

    bound = math.inf

    def __init__(
        self, limits: Floats, side_rows: int, top: float, clock: Clock, parameters: PackingParameters
    ) -> None:
        self.parameters = parameters
        self.limits, self.clock, self.slacks = limits, clock, side_rows
        self.scale = scale_below(top, 1024)
        self.lp = highs.new_lp(np.full(len(limits), -highs.INFINITY), limits)
        self.lp.setOptionValue("simplex_strategy", 0)  # Primal after pricing, dual after fixing.
        # A costly slack on each side row keeps the LP feasible on any working set.
        self._penalty, slack = 100 * max(top * self.scale, 1), np.arange(side_rows)
        entries = len(limits) - side_rows + slack, slack, -np.ones(side_rows)
        highs.add_columns(
            self.lp, np.full(side_rows, -self._penalty), np.full(side_rows, highs.INFINITY), entries
        )
        self.taken = np.zeros(len(limits) + 1, dtype=bool)

    @abstractmethod
    def _extend(self) -> bool:
        """Add columns that would help at the present duals and use no taken row. Says if there were any."""

    @abstractmethod
    def _vertex_rows(self, place: int) -> list[int]: ...

    def multipliers(self) -> Floats:
        """The rows' duals, made finite and non-negative. Any such numbers give a true bound."""
        duals = np.array(self.lp.getSolution().row_dual or np.zeros(len(self.limits)))
        return np.where((duals > 0) & (duals < 1e100), duals, 0)

    def point(self) -> Floats:
        return np.array(self.lp.getSolution().col_value)[self.slacks :]

    def _optimise(self, enough: float = math.inf) -> float:
        """The LP's value under the present fixings. Pricing stops once it reaches ``enough``."""
        while highs.run(self.lp, self.clock):
            value = float(self.lp.getObjectiveValue()) / self.scale
            if value >= enough - TOLERANCE or not self._extend():
                return value
        return -math.inf

    def _optimise_with_penalties(self) -> bool:
        """Optimise, with slacks so costly that they stay in use only if the side rows cannot be met."""
        for _ in range(3):
            if self._optimise() == -math.inf:
                return False
            if not self.slacks or max(self.lp.getSolution().col_value[: self.slacks]) < TOLERANCE:
                return True
            self._penalty *= 30
            places = np.arange(self.slacks, dtype=np.int32)
            self.lp.changeColsCost(self.slacks, places, np.full(self.slacks, -self._penalty))
        return self._optimise() > -math.inf

    def _dive(self, grain: int) -> Ints | None:
        """Round the LP, column by column. A step that loses value is taken back if the opposite is better.

        Only a fall below a multiple of ``grain`` counts as a loss. Returns places in the working set.
        """
        target, stride = (
            self.bound,
            self.parameters.first_stride * (len(self.limits) > self.parameters.many_rows),
        )
        for _ in range(10 * len(self.limits)):
            if not math.isfinite(target):
                break
            target = math.floor((target + TOLERANCE) / grain) * grain
            x = self.point()
            fractional = np.where(x < 1 - TOLERANCE, x, 0)
            if fractional.max(initial=0) < TOLERANCE:
                return np.flatnonzero(x > 0.5)
            if stride > 1:
                stride = stride * 2 if self._fix_several(x, stride, target) else stride // 4 + 0.5
                continue
            place = int(fractional.argmax())
            up = self._fix(place, 1, target)
            if up < target - TOLERANCE:
                down = self._fix(place, 0, target)
                target = min(target, down if down > up + TOLERANCE else self._fix(place, 1, up))
            else:
                stride *= 1.5
        return None

    def _fix_several(self, x: Floats, stride: float, target: float) -> bool:
        """Take so many of the largest fractions at once, unless that loses value."""
        before, places = self.taken.copy(), list[int]()
        support = np.flatnonzero((x > TOLERANCE) & (x < 1 - TOLERANCE))
        for place in support[np.argsort(-x[support], kind="stable")][: 1 + len(support) // 2].tolist():
            if len(places) < stride and not self.taken[rows := self._vertex_rows(place)].any():
                self.taken[rows] = True
                places.append(place)
        index, ones = self.slacks + np.array(places, dtype=np.int32), np.ones(len(places))
        self.lp.changeColsBounds(len(places), index, ones, ones)
        if places and self._optimise(target) >= target - TOLERANCE:
            return True
        self.taken = before
        self.lp.changeColsBounds(len(places), index, 0 * ones, highs.INFINITY * ones)
        self._optimise(target)
        return False

    def _fix(self, place: int, value: int, enough: float) -> float:
        self.lp.changeColBounds(self.slacks + place, value, value)
        self.taken[self._vertex_rows(place)] = bool(value)
        return self._optimise(enough)
