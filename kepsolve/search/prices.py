"""Prices on vertices, which say what an exchange must be worth to an agent for it to be content.

Let p price every internal exchange of an agent at its value or more. Then no rejection of X gains more than
the prices of the agent's uncovered vertices, plus whatever each exchange of X falls short of its price. That
gap is linear in X for fixed p, and an LP in p for fixed X, so the two can be improved in turn.
"""

import numpy as np

from kepsolve.arrays import Floats, Ints
from kepsolve.clock import Clock
from kepsolve.packing import highs
from kepsolve.search.table import Table


class _AgentLp:
    """The LP relaxation of one agent's RKEP, in which a shared exchange is on offer only up to its x."""

    def __init__(self, table: Table, agent: int) -> None:
        self.table, self.owned = table, table.owner == agent
        self.vertices = np.flatnonzero(self.owned)
        self.lp = highs.new_lp(np.full(len(self.vertices), -highs.INFINITY), np.ones(len(self.vertices)))
        self.lp.setOptionValue("simplex_strategy", 0)
        self.scale = float(table.pay.max())
        self.offered = np.zeros(0, dtype=np.int64)
        self._add(table.internal[self.owned[table.vertices[table.internal, 0]]])
        self.first = int(self.lp.getNumCol())

    def _add(self, columns: Ints) -> None:
        vertices = self.table.vertices[columns]
        mine = self.owned[vertices]
        place, slot = np.nonzero(mine)
        value = (self.table.pay[columns] * mine).max(axis=1) / self.scale
        entries = self.vertices.searchsorted(vertices[place, slot]), place, np.ones(len(place))
        highs.add_columns(self.lp, value, np.full(len(columns), highs.INFINITY), entries)

    def prices(self, x: Floats, shared: Ints, clock: Clock) -> Floats:
        new = np.setdiff1d(shared[self.owned[self.table.vertices[shared]].any(axis=1)], self.offered)
        self._add(new)
        self.offered = np.append(self.offered, new)
        places = self.first + np.arange(len(self.offered), dtype=np.int32)
        self.lp.changeColsBounds(len(places), places, np.zeros(len(places)), x[self.offered])
        if not highs.run(self.lp, clock):
            return np.zeros(len(self.vertices))
        duals: Floats = np.maximum(np.array(self.lp.getSolution().row_dual), 0)
        return duals * self.scale


class Prices:
    def __init__(self, table: Table) -> None:
        self.table = table
        self.agents = [_AgentLp(table, a) for a in np.unique(table.owner[table.vertices[table.internal, 0]])]

    def fit(self, support: Ints, shares: Floats, clock: Clock) -> tuple[Floats, float]:
        """The prices with the least gap at a point, and that gap."""
        x = np.zeros(len(self.table.pay))
        x[support] = shares
        shared = np.setdiff1d(support, self.table.internal)
        prices = np.zeros(len(self.table.owner))
        for agent in self.agents:
            prices[agent.vertices] = agent.prices(x, shared, clock)
        return prices, float(prices.sum() - (self.met(support, prices) * shares).sum())

    def met(self, columns: Ints, prices: Floats) -> Floats:
        """How much of its vertices' prices each column meets: Σ_i min(w_i(e), p(i's vertices of e))."""
        vertices = self.table.vertices[columns]
        owners, asked = self.table.owner[vertices], prices[vertices]
        met = np.zeros(len(columns))
        for slot in range(owners.shape[1]):
            same = owners == owners[:, [slot]]
            met += np.minimum(self.table.pay[columns, slot], (asked * same).sum(axis=1)) / same.sum(axis=1)
        return met
