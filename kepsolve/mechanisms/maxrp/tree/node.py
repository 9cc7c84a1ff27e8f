"""The work at one node: propagate, solve the LP, fix by reduced cost, cut, and recognise a solution."""

import math
import time
from collections.abc import Callable, Iterator

import numpy as np

from kepsolve.mechanisms.maxrp.context import SearchContext
from kepsolve.mechanisms.maxrp.lp.node_lp import TOLERANCE, NodeLp, Origin
from kepsolve.mechanisms.maxrp.separators import CutGenerator
from kepsolve.mechanisms.maxrp.separators.pool import CutRound
from kepsolve.mechanisms.maxrp.tree.branching import Child
from kepsolve.mechanisms.maxrp.tree.propagation import propagate
from kepsolve.packing.program import Row, scale_below
from kepsolve.packing.subproblem import SolveState
from kepsolve.support.arrays import Floats, Ints

COST_ERROR = 1e-11
"""The most by which rounding the costs can change a plan's total, in the LP's units."""
NOTHING = np.zeros(0, dtype=np.int64)


def side_row(values: Ints, at_least: int) -> tuple[Floats, float]:
    """In single precision, and rounded so that it excludes no plan which meets the row in whole numbers."""
    scale = scale_below(float(np.abs(values).max(initial=1)), 1)
    row = (values * scale).astype(np.float32)
    return np.where(row < values * scale, np.nextafter(row, np.float32(2)), row), at_least * scale


class NodeSolver:
    """Works on the state's plans that have all the ``fixed`` columns and some of the other ``columns``.

    LP objectives leave the fixed ones out, and are in multiples of ``unit``, the most that a transplant adds.
    A *target* is the least value that is of interest. It is never below the state's value plus 1.
    """

    def __init__(
        self,
        context: SearchContext,
        cuts: CutGenerator,
        state: SolveState,
        columns: Ints,
        fixed: Ints = NOTHING,
        *,
        is_thorough: bool = True,
    ) -> None:
        self.context, self.cuts, self.state, self.fixed = context, cuts, state, fixed
        self.model, self.pool, self.table, p = cuts.model, cuts.pool, cuts.pool.table, context.parameters
        self.values, self.unit = (
            self.model.values(state.subproblem.objective),
            state.subproblem.objective.unit,
        )
        self.is_coarse, self.offset = self.unit <= p.tree.coarse_unit, int(self.values[fixed].sum())
        self._perturbation = p.tree.perturbation / (self.model.top_gain * len(self.table.owner))
        self._rows = [(self.model.values(expression), least) for expression, least in state.subproblem.rows]
        rows = [side_row(values[columns], least - int(values[fixed].sum())) for values, least in self._rows]
        cost = self.cost(columns, self.model.perturbation[columns])
        self.root = NodeLp(self.table.vertices, cost, columns, rows, context.effort, p.lp)
        self.chosen = NOTHING
        """The columns of the last plan that went to the state."""
        self._rounds, self._is_thorough = 0, is_thorough
        self._most_cuts = max(p.separators.min_cuts, len(self.root.vertices) // p.separators.vertices_per_cut)

    def cost(self, columns: Ints, perturbation: Floats) -> Floats:
        """The objective, plus a little of the perturbation and noise against ties.

        The extra only steers the LP. It is never negative, so the LP still bounds the objective.
        """
        extra = self._perturbation * perturbation * (1 + 0.005 * self.context.rng.random(len(columns)))
        cost: Floats = (self.values[columns] + extra) / self.unit
        return cost

    def cutoff(self, target: int) -> float:
        """An LP bound below this rules out every solution that reaches the target and beats the state."""
        return (max(target, self.state.value + 1) - self.offset) / self.unit - COST_ERROR

    def bound(self, lp: NodeLp) -> int:
        return math.floor((lp.bound + COST_ERROR) * self.unit) + self.offset

    def point(self, lp: NodeLp) -> tuple[Ints, Floats]:
        """The LP's support, with the fixed columns."""
        support, x = lp.support
        return np.append(support, self.fixed), np.append(x, np.ones(len(self.fixed)))

    def solve(self, lp: NodeLp, target: int, rounds: int) -> bool:
        """Run the cut loop to its end. Returns whether the node stays open."""
        for _ in self.cut_loop(lp, target, rounds):
            pass
        return not lp.bound < self.cutoff(target)

    def cut_loop(self, lp: NodeLp, target: int, rounds: int) -> Iterator[None]:
        """Solve and cut in turn, with a pause after each LP that leaves the node open.

        Fractional points get so many rounds of cuts. An integer point is always accepted or cut off.
        """
        statistics, work = self.context.statistics, self.context.parameters.separators.round_work
        last_propagated = math.inf
        while True:
            started = time.monotonic()
            allowed = float(np.count_nonzero(lp.allowed))
            if allowed < self.context.parameters.tree.propagation_share * last_propagated:
                self.propagate(lp)
                last_propagated = allowed
            lp.solve(self.cutoff(target), self.state.clock)
            statistics.master_seconds += time.monotonic() - started
            if lp.bound < self.cutoff(target):
                return
            self.fix(lp, target)
            lp.shrink()
            yield
            if not lp.is_solved:
                return
            started = time.monotonic()
            rows, least, origins = self._separate(lp, rounds > 0)
            statistics.separation_seconds += time.monotonic() - started
            self.context.effort.work += work * (1 + len(self.pool.ranked) * (rounds > 0))
            if not len(rows):
                return
            statistics.constraints += len(rows)
            lp.add(rows, -least, origins=origins)
            rounds -= 1

    def dive(
        self,
        lp: NodeLp,
        target: int,
        rounds: int,
        split: Callable[[NodeLp], list[Child]],
        backtracks: float,
        depth: float,
    ) -> None:
        """From an open node, go to its first child that stays open, until a plan reaches the target.

        It gives up after so many levels, or after passing over so many children. A failure proves nothing.
        """
        while (depth := depth - 1) >= 0 and self.state.value < target:
            for child in split(parent := lp):
                lp = parent.copy()
                lp.restrict(child.forbidden, child.required)
                if self.solve(lp, target, rounds):
                    break
                if self.state.value >= target or (backtracks := backtracks - 1) < 0:
                    return
            else:
                return

    def check_leaf(self, lp: NodeLp) -> None:
        """A node that cannot be split has one solution left, which is checked whatever its LP said."""
        lp.x = lp.allowed.astype(np.float64)
        self._separate(lp, fractional_too=False)

    def fix(self, lp: NodeLp, target: int) -> None:
        lp.fix_by_reduced_cost(self.cutoff(target))

    def propagate(self, lp: NodeLp) -> None:
        if "propagation" not in self.context.parameters.disabled:
            required = np.zeros(len(self.table.owner), dtype=bool)
            allowed = np.append(lp.allowed, np.ones(len(self.fixed), dtype=bool))
            propagate(self.table, np.append(lp.columns, self.fixed), allowed, required)
            lp.allowed[:] = allowed[: len(lp.columns)]
            lp.optional[required[lp.vertices]] = False

    def _separate(self, lp: NodeLp, fractional_too: bool) -> tuple[Floats, Floats, list[Origin | None]]:
        """Violated rows over the LP's columns, their least sums and origins. A plan goes to the state."""
        support, x = self.point(lp)
        load = np.bincount(self.table.vertices[support].ravel() + 1)[1:]
        is_integer = bool((x > 1 - TOLERANCE).all() and (load <= 1).all())
        if is_integer and (
            missed := [(row, least) for row, least in self._rows if row[support].sum() < least]
        ):
            return *self._excluding(lp, *missed[0]), [None]
        self._rounds += fractional_too and not is_integer
        columns, x = np.append(lp.columns, self.fixed), np.ones(len(x)) if is_integer else x
        this = CutRound(
            support,
            x,
            columns,
            self.state.clock,
            is_integer,
            self._rounds,
            self._is_thorough,
            self._most_cuts,
        )
        if is_integer or fractional_too:
            self.cuts.separate(this)
        if is_integer and not this.cuts and self.cuts.accepts(this):
            self.chosen = support
            self.state.add_solution(self.model.columns.plan(support))
        rows = this.rows()
        if not len(self.fixed):
            return rows, np.ones(len(rows)), this.origins
        # What the fixed columns leave of a cut is met by any one column that gives as much.
        own, rest = rows[:, : len(lp.columns)], 1 - rows[:, len(lp.columns) :].sum(axis=1, dtype=np.float64)
        scaled = np.minimum(own / np.maximum(rest, 1e-6)[:, None] * (1 + 2e-7), 1)
        return scaled.astype(np.float32), 1.0 * (rest > 0), [None] * len(rows)

    def _excluding(self, lp: NodeLp, values: Ints, at_least: int) -> tuple[Floats, Floats]:
        """A cut for a plan that missed a side row by less than the row's rounding."""
        cut = Row.dense(values[lp.columns], at_least).excluding(np.flatnonzero(lp.x > 0.5))
        row = np.zeros((1, len(lp.columns)), dtype=np.float32)
        row[0, cut.index] = cut.value
        return row, np.array([float(cut.at_least)])
