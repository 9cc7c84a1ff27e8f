"""The work at one node: propagate, solve the LP, cut, and recognise a rejection-proof solution."""

import math
import time

import numpy as np

from kepsolve.exchanges.columns import SHARED, Columns
from kepsolve.mechanisms.incumbent import Incumbent
from kepsolve.mechanisms.search.deviations import Deviations
from kepsolve.mechanisms.search.lp import TOLERANCE, NodeLp
from kepsolve.mechanisms.search.propagation import propagate
from kepsolve.mechanisms.search.replanning import Replanning
from kepsolve.mechanisms.search.table import Table
from kepsolve.support.arrays import Floats, Ints

# What agents like adds at most this much of one step of social value to the LP's objective.
STEER = 0.05
# Floating-point error that a bound may carry, relative to the value of the best arc.
SLIP = 1e-11
SEEDS = 12
# The LPs of the agents are solved in one of so many rounds.
REFOCUS = 3
# At a fractional point, thresholds can make a cut of a deviation that loses this share on average.
NEAR_MISS = -0.25


class Nodes:
    """LP objectives are in multiples of ``unit``, the social value of the best arc."""

    def __init__(self, columns: Columns, table: Table, incumbent: Incumbent) -> None:
        self.columns, self.table, self.incumbent = columns, table, incumbent
        self.deviations = Deviations(incumbent.problem, columns, table)
        # Where agents value scores, a fraction of one high score meets any cut that has no thresholds.
        counts = incumbent.problem.rules.agent_value == "count"
        self.replanning = Replanning(self.deviations) if counts else None
        self.unit = float(incumbent.problem.graph.social_units.arcs.max())
        self.rng = np.random.default_rng(0)
        self._steer = STEER / (float(columns.gains.max()) * len(table.owner))
        everything = np.arange(len(columns))
        liking = np.where(columns.agent == SHARED, 0.6, 1.0) * columns.total_gain.astype(np.float64)
        self.root = NodeLp(table.vertices, self.cost(everything, liking), everything)
        self._rounds = 0
        self._cuts_per_round = max(15, len(self.root.vertices) // 7)

    def cost(self, columns: Ints, liking: Floats) -> Floats:
        """The social value, plus a little for what agents like and noise against ties.

        The extra only steers the LP. It is never negative, so the LP still bounds the social value.
        """
        steer = self._steer * liking * (1 + 0.005 * self.rng.random(len(columns)))
        cost: Floats = (self.columns.social[columns] + steer) / self.unit
        return cost

    def cutoff(self, target: int) -> float:
        """An LP bound below this rules out every solution that reaches the target and beats the incumbent."""
        return max(target, self.incumbent.value + 1) / self.unit - SLIP

    def bound(self, lp: NodeLp) -> int:
        return math.floor((lp.bound + SLIP) * self.unit)

    def settle(self, lp: NodeLp, target: int, rounds: int) -> bool:
        """Solve, with so many rounds of cuts at fractional points. Returns whether the node stays open."""
        statistics = self.incumbent.statistics
        while True:
            started = time.monotonic()
            required = np.zeros(len(self.table.owner), dtype=bool)
            propagate(self.table, lp.columns, lp.allowed, required)
            lp.optional[required[lp.vertices]] = False
            lp.solve(self.cutoff(target), self.incumbent.clock)
            solved = time.monotonic()
            statistics.master_seconds += solved - started
            if lp.bound < self.cutoff(target):
                return False
            lp.fix_by_reduced_cost(self.cutoff(target))
            lp.shrink()
            rows = self._cuts(lp, rounds > 0)
            statistics.separation_seconds += time.monotonic() - solved
            if not len(rows):
                return lp.bound >= self.cutoff(target)
            statistics.constraints += len(rows)
            lp.add(rows)
            rounds -= 1

    def _cuts(self, lp: NodeLp, fractional_too: bool) -> Floats:
        """Violated cuts. A solution that has none, and that RKEP confirms, goes to the incumbent."""
        support, x = lp.support
        deviations, clock = self.deviations, self.incumbent.clock
        load = np.bincount(self.table.vertices[support].ravel() + 1)[1:]
        if not ((x > 1 - TOLERANCE).all() and (load <= 1).all()):
            if not fractional_too:
                return lp.cuts[:0]
            return self._fractional_cuts(lp)
        x = np.ones(len(support))
        deviations.focus(support, x, clock)
        deviations.remember(deviations.grown(support, x, 2 * SEEDS, 0))
        if len(rows := deviations.violated(support, x, lp.columns, self._cuts_per_round)):
            return rows
        if not (found := deviations.exact(support, clock)):
            self.incumbent.offer(self.columns.plan(support))
            return rows
        deviations.remember(found)
        return deviations.violated(support, x, lp.columns, self._cuts_per_round)

    def _fractional_cuts(self, lp: NodeLp) -> Floats:
        support, x = lp.support
        deviations, clock = self.deviations, self.incumbent.clock
        self._rounds += 1
        thorough = self._rounds % REFOCUS == 1
        if thorough:
            deviations.focus(support, x, clock)
        deviations.remember(deviations.grown(support, x, SEEDS, NEAR_MISS))
        large = deviations.rounded(support, x, clock) if thorough else []
        rows = deviations.violated(support, x, lp.columns, self._cuts_per_round, large)
        if self.replanning is None:
            return rows
        reply = self._rounds % REFOCUS == 0 or not len(rows)
        return np.concatenate([rows, self.replanning.violated(support, x, lp.columns, clock, reply=reply)])
