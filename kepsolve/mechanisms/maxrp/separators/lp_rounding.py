"""The LP-rounding separator: large deviations, from a dive in the LP of an agent's best response."""

from typing import Any

import numpy as np

from kepsolve.mechanisms.maxrp.separators.base import Separator
from kepsolve.mechanisms.maxrp.separators.pool import CutRound
from kepsolve.mechanisms.maxrp.table import Table
from kepsolve.packing import highs
from kepsolve.support.arrays import Floats, Ints
from kepsolve.support.clock import Clock

TOLERANCE = 1e-6


def _model(table: Table, own: Ints, support: Ints, x: Floats) -> Any:
    """Maximise Σ w(y)·z(y) + Σ w(e)·x(e)·keep(e), where e is kept only if no y uses its vertices.

    The variables are z, then use(v) for each vertex, then keep.
    """
    owned = table.owner == table.owner[table.vertices[own[0], 0]]
    vertices, mine = np.flatnonzero(owned), owned[table.vertices[support]]
    y, y_slot = np.nonzero(owned[table.vertices[own]])
    e, e_slot = np.nonzero(mine)
    count, first_keep = len(vertices), len(own) + len(vertices)
    conflict = count + np.arange(len(e))
    entries: tuple[tuple[Any, ...], ...] = (
        (vertices.searchsorted(table.vertices[own[y], y_slot]), y, np.ones(len(y))),
        (np.arange(count), len(own) + np.arange(count), -np.ones(count)),
        (conflict, len(own) + vertices.searchsorted(table.vertices[support[e], e_slot]), np.ones(len(e))),
        (conflict, first_keep + e, np.ones(len(e))),
    )
    limits = np.append(np.zeros(count), np.ones(len(e)))
    lp = highs.new_lp(np.full(len(limits), -highs.INFINITY), limits)
    lp.setOptionValue("simplex_strategy", 0)
    cost = np.concatenate([table.pay[own, 0], np.zeros(count), (table.pay[support] * mine).max(axis=1) * x])
    upper = np.append(np.full(len(own), highs.INFINITY), np.ones(count + len(support)))
    rows, columns, values = map(np.concatenate, zip(*entries, strict=True))
    highs.add_columns(lp, cost / cost.max(), upper, (rows, columns, values))
    return lp


def rounded_response(table: Table, own: Ints, support: Ints, x: Floats, clock: Clock) -> list[int]:
    """Disjoint columns of ``own``, from a dive that keeps fixing the largest fraction."""
    lp = _model(table, own, support, x)
    while highs.run(lp, clock):
        z = np.array(lp.getSolution().col_value)[: len(own)]
        fractions = np.where(z < 1 - TOLERANCE, z, 0)
        if fractions.max() < TOLERANCE:
            return [int(column) for column in own[z > 0.5]]
        lp.changeColBounds(int(fractions.argmax()), 1, 1)
    return []


def _trimmed(table: Table, members: list[int], support: Ints, x: Floats) -> list[tuple[int, ...]]:
    """The deviation, and ever smaller ones: each leaves out the member that adds least to the last one."""
    owned = table.owner == table.owner[table.vertices[members[0], 0]]
    price = (table.pay[support] * owned[table.vertices[support]]).max(axis=1) * x
    inside = table.vertices[members]
    touches = ((inside[:, :, None, None] == table.vertices[support]) & (inside >= 0)[:, :, None, None]).any(
        (1, 3)
    )
    left, found = list(range(len(members))), []
    while len(left) > 1:
        found.append(tuple(sorted(members[k] for k in left)))
        alone = touches[left] & (touches[left].sum(axis=0) == 1)
        left.pop(int((table.pay[members, 0][left] - (alone * price).sum(axis=1)).argmin()))
    return found


class LpRoundingSeparator(Separator):
    """It writes no cut itself, but puts its deviations on trial for the threshold separator."""

    name = "LP rounding"

    def separate(self, this: CutRound) -> int | None:
        table, p = self.pool.table, self.pool.parameters
        if this.is_integer or not this.is_thorough or this.number % p.ranking_every != 1:
            return None
        for own in self.pool.ranked:
            if response := rounded_response(
                table, own[: p.rounding_exchanges], this.support, this.x, this.clock
            ):
                this.on_trial += _trimmed(table, response, this.support, this.x)
        return len(this.on_trial)
