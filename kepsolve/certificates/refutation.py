"""A branch-and-cut that writes down why each node holds no plan. This one is for packing programs."""

import math
from collections.abc import Iterator, Sequence
from typing import Any, cast

import numpy as np

from kepsolve.certificates.rounding import rounding_cuts
from kepsolve.certificates.steps import Derived, Steps
from kepsolve.checker.claims import Question
from kepsolve.checker.listing import NONE
from kepsolve.checker.program import Program
from kepsolve.errors import KepsolveError
from kepsolve.mechanisms.maxrp.context import Effort
from kepsolve.mechanisms.maxrp.lp.node_lp import TOLERANCE, NodeLp, Origin
from kepsolve.mechanisms.maxrp.parameters import SearchParameters
from kepsolve.mechanisms.maxrp.table import Table
from kepsolve.mechanisms.maxrp.tree.branching import NO_CANDIDATE, Brancher, Child
from kepsolve.mechanisms.maxrp.tree.node import COST_ERROR, NOTHING, side_row
from kepsolve.packing.program import scale_below
from kepsolve.support.arrays import Flags, Floats, Ints
from kepsolve.support.clock import Clock

PARAMETERS = SearchParameters()
MARGIN = 0.01
"""An LP's bound must fall short of the target by this share of a unit, which pays for rounding its duals."""
FIXED_SHARE = 0.3
"""Between rounds of cuts, a step that fixes columns is written only if it removes this share of them."""
LAST_FIXED_SHARE = 0.05
"""The same before a node is split."""
ROUNDING_ROUNDS = (30, 2)
"""Rounds of Chvátal–Gomory cuts at the root, and at any other node."""

Branching = tuple[list[Any], Child, Child]
"""The step, the child where the answer is yes, and the other."""
Implied = tuple[list[Any], Ints, int]
"""A step that derives a row at the root, each exchange's coefficient in it, and their least total."""


class PlanExists(Exception):
    """The question has the answer yes, so there is no refutation."""


def plain_bound(program: Program, exchanges: Ints, values: Ints) -> int:
    """The bound that the checker finds without any prices: each vertex starts at most one exchange."""
    best = np.zeros(program.size, dtype=np.int64)
    np.maximum.at(best, program.vertices[0, exchanges], values)
    return int(best.sum())


class Refutation:
    """The LP's columns are places in the question's exchanges."""

    def __init__(
        self, program: Program, question: Question, implied: Sequence[Implied], clock: Clock
    ) -> None:
        self.program, self.question, self.clock, exchanges = program, question, clock, question.exchanges
        self.vertices = np.ascontiguousarray(program.vertices[:, exchanges].T, dtype=np.int32)
        self.rows: dict[Derived, Ints] = {}
        for step, values, least in (*(([], *row) for row in question.rows), *implied):
            largest = int(np.abs(values[exchanges]).max(initial=1))
            self.rows[Derived(step, 1 / scale_below(largest, 1), least, largest)] = values[exchanges]
        self.objective = list(self.rows)[len(question.rows) - 1] if question.has_objective else None
        self.values = self.rows[self.objective] if self.objective else np.zeros_like(exchanges)
        self.target = self.objective.least if self.objective else 0
        self.unit = float(max(1, (np.abs(self.values) / (self.vertices != NONE).sum(axis=1)).max(initial=1)))
        self.cutoff = (self.target - MARGIN) / self.unit - COST_ERROR
        self.steps, self.effort = Steps(program, list(self.rows)), Effort()
        self.pay_factor = np.ones(program.size, dtype=np.int64)
        """By vertex, what the brancher's table calls one unit of its owner's value."""

    def root(self) -> NodeLp:
        noise = np.random.default_rng(0).random(len(self.values)) * PARAMETERS.tree.perturbation
        cost = (self.values + noise / self.program.size) / self.unit
        return NodeLp(self.vertices, cost, np.arange(len(cost)), [], self.effort, PARAMETERS.lp)

    def brancher(self) -> Brancher:
        """Its table has no internal exchanges, since nobody may reject."""
        worth = np.ascontiguousarray(self.program.worth[:, self.question.exchanges].T, dtype=np.float64)
        none = np.zeros((1, 1)), np.zeros((1, 1), dtype=np.int64), np.zeros((1, 1), dtype=np.int32), NOTHING
        table = Table(self.vertices, worth, *none, self.program.owner.astype(np.int32))
        return Brancher(table, PARAMETERS.tree)

    def relax(self, lp: NodeLp, *, is_root: bool) -> None:
        """Solve the LP. If it ends at a plan, the mechanism must admit that."""
        lp.solve(self.cutoff, self.clock)

    def derived(self, origin: Origin | Derived) -> Derived:
        assert isinstance(origin, Derived)
        return origin

    def search(self) -> Iterator[None]:
        """Write the steps, with a pause after each node. Raises PlanExists."""
        if self._closes_at_once():
            return
        root, brancher = self.root(), self.brancher()
        self._add(root, [both for both in self.rows.items() if both[0] is not self.objective], lasting=True)
        root.restrict(~root.allowed, root.vertices.searchsorted(np.array(self.question.required, dtype=int)))
        waiting: list[tuple[NodeLp, Child | None, int]] = [(root, None, len(self.rows))]
        while waiting:
            parent, child, rows = waiting.pop()
            lp = parent.copy()
            self.steps.back_to(rows)
            if child:
                lp.restrict(child.forbidden, child.required)
            self._solve(lp, is_root=child is None)
            if child:
                brancher.learn(child, parent.objective - max(lp.objective, self.cutoff))
            if lp.bound < self.cutoff:
                self._write_duals("close", lp, self.target - (lp.bound + COST_ERROR) * self.unit)
            elif branching := self._branching(lp, brancher):
                self.steps.write(*branching[0])
                waiting += [(lp, each, len(self.steps.numbers)) for each in (branching[2], branching[1])]
            else:
                self._close_last_plan(lp)
            yield

    def _closes_at_once(self) -> bool:
        """Without an LP: a required vertex is in no exchange, or a row is out of reach."""
        if lacking := [v for v in self.question.required if v not in self.vertices]:
            self.steps.combine("close", {lacking[0]: -1}, [])
            return True
        for row, values in self.rows.items():
            if plain_bound(self.program, self.question.exchanges, values) < row.least:
                self.steps.combine("close", {}, [(row, 1)])
                return True
        if not len(self.values):
            raise PlanExists
        return False

    def _add(
        self, lp: NodeLp, rows: Sequence[tuple[Derived, Ints | Floats]], *, lasting: bool = False
    ) -> None:
        # A row that asks for less than any plan has would only spoil the LP's scale.
        rows = [(row, values) for row, values in rows if row.least > -row.largest * len(lp.vertices)]
        if scaled := [side_row(values.astype(np.int64), row.least) for row, values in rows]:
            cuts, sides = np.array([cut for cut, _ in scaled]), -np.array([least for _, least in scaled])
            lp.add(cuts, sides, lasting=lasting, origins=cast(list[Origin], [row for row, _ in rows]))

    def _solve(self, lp: NodeLp, *, is_root: bool) -> None:
        self.relax(lp, is_root=is_root)
        for _ in range(self.rounding_rounds(lp, is_root=is_root)):
            if lp.bound < self.cutoff or not lp.is_solved:
                break
            self.fix(lp, FIXED_SHARE)
            rows = [row if isinstance(row, Derived) else None for row in cast(list[object], lp.origins)]
            if not (cuts := rounding_cuts(lp, rows, self.program.size)):
                break
            self._add(lp, cuts)
            self.relax(lp, is_root=False)
        if lp.bound < self.cutoff:
            return
        chosen, x = lp.support
        if lp.is_solved and (x > 1 - TOLERANCE).all() and not self._missed(chosen):
            raise PlanExists
        self.fix(lp, LAST_FIXED_SHARE)

    def rounding_rounds(self, lp: NodeLp, *, is_root: bool) -> int:
        return ROUNDING_ROUNDS[not is_root]

    def _missed(self, plan: Ints) -> list[Derived]:
        return [row for row, values in self.rows.items() if int(values[plan].sum()) < row.least]

    def fix(self, lp: NodeLp, share: float) -> None:
        """Fix by reduced cost, if that removes this share of the columns."""
        trial = lp.copy()
        trial.fix_by_reduced_cost(self.cutoff)
        if np.count_nonzero(trial.allowed) < (1 - share) * np.count_nonzero(lp.allowed):
            self._write_duals("fix", lp, MARGIN)
            lp.fix_by_reduced_cost(self.cutoff)
        lp.shrink()

    def _write_duals(self, kind: str, lp: NodeLp, room: float) -> None:
        """The row without an origin bounds the number of exchanges. The vertices' rows imply it."""
        duals, count = lp.duals * self.unit, len(lp.vertices)
        prices, rows = duals[:count].copy(), [(self.objective, 1.0)] if self.objective else []
        for k in np.flatnonzero(duals[count:] > 0).tolist():
            if (origin := lp.origins[k]) is None:
                prices += duals[count + k]
            else:
                rows.append((row := self.derived(origin), float(duals[count + k]) / row.scale))
        self.steps.from_duals(kind, lp.vertices, prices, rows, room)

    def _branching(self, lp: NodeLp, brancher: Brancher) -> Branching | None:
        children = {
            child.decision.answer: child for child in brancher.split(lp, self.cutoff) if child.decision
        }
        if not children or not (asked := children[True].decision) or asked.column != NONE:
            return self._last_resort(lp)
        if asked.partner != NONE:
            return ["together", asked.vertex, asked.partner], children[True], children[False]
        above = math.floor(asked.above) // int(self.pay_factor[asked.vertex])
        return ["worth", asked.vertex, above], children[True], children[False]

    def _last_resort(self, lp: NodeLp) -> Branching | None:
        """Any question that tells two plans of the node apart, if possible about the LP's solution."""
        vertices = self.vertices[lp.columns]
        worth = self.program.worth[:, self.question.exchanges[lp.columns]].T
        order = np.flatnonzero(lp.allowed)[np.argsort(-lp.x[lp.allowed], kind="stable")]
        for v in dict.fromkeys(v for v in vertices[order].ravel().tolist() if v != NONE):
            uses, row = (vertices == v).any(axis=1), lp.vertices.searchsorted([v])
            through = uses & lp.allowed

            def split(step: list[Any], is_yes: Flags, uses: Flags = uses, row: Ints = row) -> Branching:
                yes = Child(uses & ~is_yes, row, (NO_CANDIDATE, True), 1.0)
                return step, yes, Child(uses & is_yes, NOTHING, (NO_CANDIDATE, False), 1.0)

            if lp.optional[row[0]]:
                return split(["worth", v, -1], uses)
            partners, counts = np.unique(vertices[through][vertices[through] != NONE], return_counts=True)
            if len(some := partners[counts < through.sum()]):
                return split(["together", v, int(some[0])], (vertices == some[0]).any(axis=1))
            asked = [(["worth", v], (worth * (vertices == v)).max(axis=1))]
            asked += [(["adds", v, k], values[lp.columns]) for k, values in enumerate(self.rows.values())]
            for step, values in asked:
                if (lowest := int(values[through].min())) < values[through].max():
                    return split([*step, lowest], values > lowest)
        return None

    def _close_last_plan(self, lp: NodeLp) -> None:
        """One plan is left, and the LP was not exact enough to rule it out. One row does."""
        first, place = np.unique(self.vertices[lp.columns[lp.allowed], 0], return_index=True)
        plan = lp.columns[lp.allowed][place]
        if len(uncovered := np.setdiff1d(lp.vertices[~lp.optional], self.vertices[plan])):
            self.steps.combine("close", {int(uncovered[0]): -1}, [])
        elif missed := self._missed(plan):
            prices = dict(zip(first.tolist(), self.rows[missed[0]][plan].tolist(), strict=True))
            self.steps.combine("close", prices, [(missed[0], 1)])
        else:
            raise KepsolveError("internal error: an LP failed at a node of the certificate's tree")
