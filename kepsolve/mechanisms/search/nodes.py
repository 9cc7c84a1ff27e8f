"""The work at one node: propagate, solve the LP, cut, and recognise a rejection-proof solution."""

import math
import time
from collections.abc import Iterator

import numpy as np

from kepsolve.mechanisms.search.ground import Ground
from kepsolve.mechanisms.search.lp import TOLERANCE, NodeLp
from kepsolve.mechanisms.search.propagation import propagate
from kepsolve.packing.goals import Record
from kepsolve.packing.program import Row
from kepsolve.support.arrays import Floats, Ints

# What agents like adds at most this much of one step of the objective to the LP's objective.
STEER = 0.05
# Floating-point error that a bound may carry, relative to the value of the best arc.
SLIP = 1e-11
SEEDS = 12
# The agents' prices are renewed in one of so many rounds, and their replies.
REFOCUS, REPLY = 6, 4
# At a fractional point, thresholds can make a cut of a deviation that loses this share on average.
NEAR_MISS = -0.25
# An objective is fine if one transplant can add more than so many steps.
FINE = 4
# The work of one round of cuts, and its part for each agent, roughly in seconds.
ROUND_WORK, AGENT_WORK = 1e-3, 1e-3
NOTHING = np.zeros(0, dtype=np.int64)


def _side_row(values: Ints, at_least: int) -> tuple[Floats, float]:
    """In single precision, and rounded so that it excludes no plan which meets the row in whole numbers."""
    scale = 2.0 ** -math.ceil(math.log2(np.abs(values).max(initial=1)))
    row = (values * scale).astype(np.float32)
    return np.where(row < values * scale, np.nextafter(row, np.float32(2)), row), at_least * scale


class Nodes:
    """The plans for a record that are made of all the ``fixed`` columns and some of the other ``columns``.

    LP objectives leave the fixed ones out, and are in multiples of ``unit``, the most that a transplant adds.
    """

    def __init__(
        self, ground: Ground, record: Record, columns: Ints, fixed: Ints = NOTHING, *, thorough: bool = True
    ) -> None:
        self.ground, self.table, self.record, self.fixed = ground, ground.table, record, fixed
        self.values, self.unit = ground.values(record.goal.objective), record.goal.objective.unit
        self.is_fine = self.unit > FINE
        self.offset = int(self.values[fixed].sum())
        self._steer = STEER / (ground.top_gain * len(self.table.owner))
        self._rows = [(ground.values(measure), at_least) for measure, at_least in record.goal.rows]
        rows = [_side_row(values[columns], least - int(values[fixed].sum())) for values, least in self._rows]
        self.root = NodeLp(self.table.vertices, self.cost(columns, ground.liking[columns]), columns, rows)
        self.root.effort = ground.effort
        self._rounds, self._thorough = 0, thorough
        self.chosen = NOTHING
        """The columns of the last plan that went to the record."""
        self._cuts_per_round = max(15, len(self.root.vertices) // 7)

    def cost(self, columns: Ints, liking: Floats) -> Floats:
        """The objective, plus a little for what agents like and noise against ties.

        The extra only steers the LP. It is never negative, so the LP still bounds the objective.
        """
        steer = self._steer * liking * (1 + 0.005 * self.ground.rng.random(len(columns)))
        cost: Floats = (self.values[columns] + steer) / self.unit
        return cost

    def cutoff(self, target: int) -> float:
        """An LP bound below this rules out every solution that reaches the target and beats the record."""
        return (max(target, self.record.value + 1) - self.offset) / self.unit - SLIP

    def bound(self, lp: NodeLp) -> int:
        return math.floor((lp.bound + SLIP) * self.unit) + self.offset

    def point(self, lp: NodeLp) -> tuple[Ints, Floats]:
        """The LP's support, with the fixed columns."""
        support, x = lp.support
        return np.append(support, self.fixed), np.append(x, np.ones(len(self.fixed)))

    def settle(self, lp: NodeLp, target: int, rounds: int) -> bool:
        """Solve, with so many rounds of cuts at fractional points. Returns whether the node stays open."""
        for _ in self.settling(lp, target, rounds):
            pass
        return lp.bound >= self.cutoff(target)

    def settling(self, lp: NodeLp, target: int, rounds: int) -> Iterator[None]:
        """The same, with a pause after each LP that leaves the node open."""
        statistics, effort = self.ground.statistics, self.ground.effort
        while True:
            started = time.monotonic()
            self._propagate(lp)
            lp.solve(self.cutoff(target), self.record.clock)
            statistics.master_seconds += time.monotonic() - started
            if lp.bound < self.cutoff(target):
                return
            lp.fix_by_reduced_cost(self.cutoff(target))
            lp.shrink()
            yield
            if not lp.is_solved:
                return
            started = time.monotonic()
            rows, least = self._cuts(lp, rounds > 0)
            statistics.separation_seconds += time.monotonic() - started
            effort.work += ROUND_WORK + AGENT_WORK * len(self.ground.deviations.prices.agents) * (rounds > 0)
            if not len(rows):
                return
            statistics.constraints += len(rows)
            lp.add(rows, -least)
            rounds -= 1

    def check_leaf(self, lp: NodeLp) -> None:
        """A node that cannot be split has one solution left, which is checked whatever its LP said."""
        lp.x = lp.allowed.astype(np.float64)
        self._cuts(lp, fractional_too=False)

    def _propagate(self, lp: NodeLp) -> None:
        required = np.zeros(len(self.table.owner), dtype=bool)
        allowed = np.append(lp.allowed, np.ones(len(self.fixed), dtype=bool))
        propagate(self.table, np.append(lp.columns, self.fixed), allowed, required)
        lp.allowed[:] = allowed[: len(lp.columns)]
        lp.optional[required[lp.vertices]] = False

    def _cuts(self, lp: NodeLp, fractional_too: bool) -> tuple[Floats, Floats]:
        """Violated rows over the LP's columns, and the least sum of each."""
        support, x = self.point(lp)
        columns = np.append(lp.columns, self.fixed)
        load = np.bincount(self.table.vertices[support].ravel() + 1)[1:]
        if not ((x > 1 - TOLERANCE).all() and (load <= 1).all()):
            rows = self._fractional_cuts(support, x, columns) if fractional_too else lp.cuts[:0]
        elif missed := [(values, least) for values, least in self._rows if values[support].sum() < least]:
            return self._excluding(lp, *missed[0])
        else:
            rows = self._integer_cuts(support, columns)
        if not len(self.fixed):
            return rows, np.ones(len(rows))
        own, rest = rows[:, : len(lp.columns)], 1 - rows[:, len(lp.columns) :].sum(axis=1, dtype=np.float64)
        # What the fixed columns leave of a cut is met by any one column that gives as much.
        return np.minimum(own / np.maximum(rest, 1e-6)[:, None] * (1 + 2e-7), 1).astype(np.float32), 1.0 * (
            rest > 0
        )

    def _excluding(self, lp: NodeLp, values: Ints, at_least: int) -> tuple[Floats, Floats]:
        """A side row was missed by less than its rounding."""
        cut = Row.dense(values[lp.columns], at_least).excluding(np.flatnonzero(lp.x > 0.5))
        row = np.zeros((1, len(lp.columns)), dtype=np.float32)
        row[0, cut.index] = cut.value
        return row, np.array([float(cut.at_least)])

    def _integer_cuts(self, support: Ints, columns: Ints) -> Floats:
        """A solution that violates no cut, and that RKEP confirms, goes to the record."""
        deviations, clock, x = self.ground.deviations, self.record.clock, np.ones(len(support))
        if self._thorough:
            deviations.focus(support, x, clock)
        deviations.remember(deviations.grown(support, x, 2 * SEEDS, 0))
        if len(rows := deviations.violated(support, x, columns, self._cuts_per_round)):
            return rows
        if not (
            found := deviations.exact(support, clock, by_prices=self.ground.is_whole and not self._thorough)
        ):
            self.chosen = support
            self.record.offer(self.ground.columns.plan(support))
            return rows
        deviations.remember(found)
        return deviations.violated(support, x, columns, self._cuts_per_round)

    def _fractional_cuts(self, support: Ints, x: Floats, columns: Ints) -> Floats:
        deviations, clock = self.ground.deviations, self.record.clock
        self._rounds += 1
        thorough = self._rounds % REFOCUS == 1
        if thorough and (self._thorough or self._rounds == 1):
            deviations.focus(support, x, clock)
        deviations.remember(deviations.grown(support, x, SEEDS, NEAR_MISS))
        large = deviations.rounded(support, x, clock) if thorough and self._thorough else []
        rows = deviations.violated(support, x, columns, self._cuts_per_round, large)
        reply = self._thorough and (self._rounds % REPLY == 0 or not len(rows))
        return np.concatenate(
            [rows, self.ground.replanning.violated(support, x, columns, clock, reply=reply)]
        )
