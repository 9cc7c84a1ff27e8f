"""The coalition separator: disjunctive cuts from side deals, and branching on the member who refuses a deal.

A deal is known by its `Disjunction`. Deals are found at integer points, exactly, and kept for all later ones.
"""

from collections.abc import Iterable

import numpy as np

from kepsolve.exchanges.columns import Columns
from kepsolve.mechanisms.maxrp.lp.node_lp import TOLERANCE
from kepsolve.mechanisms.maxrp.separators.base import Separator
from kepsolve.mechanisms.maxrp.separators.pool import CutRound, DeviationPool
from kepsolve.rejection.blocking import Disjunction
from kepsolve.support.arrays import Floats, Ints

ROUNDING = 1 + 2e-7
"""A factor that makes rounding to single precision go upwards."""


class CoalitionSeparator(Separator):
    name = "coalitions"

    def __init__(self, pool: DeviationPool) -> None:
        self.pool, self.parameters, self.owner = pool, pool.parameters, pool.table.owner
        self._known: list[Disjunction] = []
        self._vertices = np.zeros((0, len(self.owner)), dtype=bool)
        self._needs = np.zeros((0, len(pool.model.problem.agents)))

    def remember(self, found: Iterable[Disjunction]) -> None:
        """Keep these, and forget the oldest."""
        self._known = [*self._known, *found][-self.parameters.max_remembered :]
        self._vertices = np.array([np.append(each.vertices, False) for each in self._known])
        self._needs = np.full((len(self._known), self._needs.shape[1]), np.inf)
        for needs, each in zip(self._needs, self._known, strict=True):
            needs[list(each.agents)] = each.needs

    def violated(self, support: Ints, x: Floats) -> list[tuple[float, Disjunction]]:
        """Those of which the point gives no member its need, each after the largest share that one gets."""
        if not self._known:
            return []
        point = self.pool.model.columns[support]
        values = np.array([gain.of(point) for gain in self.pool.model.problem.gains]).T * x[:, None]
        shares = (self._vertices[:, point.vertices].any(axis=2) @ values / self._needs).max(axis=1)
        return [(shares[d], self._known[d]) for d in np.argsort(shares, kind="stable") if shares[d] < 1]

    def separate(self, this: CutRound) -> int | None:
        if not self._known:
            return None
        point, before = self.pool.model.columns[this.support], len(this.cuts)
        for _, disjunction in self.violated(this.support, this.x)[: self.parameters.deal_cuts]:
            thresholds, side = self._thresholds(disjunction, point, this.x)
            if side < 1 - self.parameters.min_violation:
                this.add(self.row(disjunction, this.columns, thresholds))
        return len(this.cuts) - before

    def _thresholds(self, disjunction: Disjunction, point: Columns, x: Floats) -> tuple[Ints, float]:
        """Let the point's exchanges count for nothing, the heaviest first, and keep the best cut."""
        near = np.flatnonzero(point.touching(disjunction.vertices))
        point, x = point[near], x[near]
        values, thresholds = disjunction.values(point, self.owner), disjunction.no_thresholds()
        best = thresholds, float(disjunction.cut(point.vertices, values, thresholds) @ x)
        for j in np.argsort(-x, kind="stable")[: int(disjunction.vertices.sum())]:
            raised = disjunction.with_threshold(thresholds, point.vertices[j], values[:, j], self.owner)
            if (raised.sum(axis=1) < disjunction.needs).all():
                thresholds, side = raised, float(disjunction.cut(point.vertices, values, raised) @ x)
                best = (thresholds, side) if side < best[1] - 1e-9 else best
        return best

    def row(self, disjunction: Disjunction, columns: Ints, thresholds: Ints | None = None) -> Floats:
        """The disjunction's cut over these columns."""
        near = np.flatnonzero(
            np.append(disjunction.vertices, False)[self.pool.table.vertices[columns]].any(axis=1)
        )
        touching, row = self.pool.model.columns[columns[near]], np.zeros(len(columns), dtype=np.float32)
        thresholds = disjunction.no_thresholds() if thresholds is None else thresholds
        shares = disjunction.cut(touching.vertices, disjunction.values(touching, self.owner), thresholds)
        row[near] = np.minimum(shares * ROUNDING, 1)
        return row

    def members(self, support: Ints, x: Floats) -> list[Disjunction]:
        """Where to branch: the most violated disjunction, if any, split into one for each member."""
        violated = self.violated(support, x)
        if not violated or violated[0][0] > min(self.parameters.deal_branching_share, 1 - TOLERANCE):
            return []
        disjunction, point = violated[0][1], self.pool.model.columns[support]
        order = np.argsort(-(disjunction.values(point, self.owner) @ x) / disjunction.needs, kind="stable")
        return [
            Disjunction((disjunction.agents[k],), disjunction.vertices, disjunction.needs[[k]]) for k in order
        ]
