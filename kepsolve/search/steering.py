"""Prices on vertices that tell the LP which exchanges the agents would be content with."""

import numpy as np

from kepsolve.arrays import Floats, Ints
from kepsolve.clock import Clock
from kepsolve.packing import highs
from kepsolve.search.table import Table
from kepsolve.search.tune import P


class _Agent:
    """The LP relaxation of one agent's RKEP, in which a shared exchange is on offer only up to its x."""

    def __init__(self, table: Table, agent: int) -> None:
        self.table, self.owned = table, table.owner == agent
        self.vertices = np.flatnonzero(self.owned)
        self.lp = highs.new_lp(np.full(len(self.vertices), -highs.INFINITY), np.ones(len(self.vertices)))
        self.lp.setOptionValue("simplex_strategy", 0)
        self.own = table.internal[self.owned[table.vertices[table.internal, 0]]]
        self.scale = float(table.pay.max())
        self.offered = np.zeros(0, dtype=np.int64)
        self._add(self.own)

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
        count = len(self.offered)
        places = np.arange(len(self.own), len(self.own) + count, dtype=np.int32)
        self.lp.changeColsBounds(count, places, np.zeros(count), x[self.offered])
        highs.run(self.lp, clock)
        return np.maximum(np.array(self.lp.getSolution().row_dual), 0) * self.scale


class Steering:
    def __init__(self, table: Table) -> None:
        self.table = table
        self.agents = [_Agent(table, a) for a in np.unique(table.owner[table.vertices[table.internal, 0]])]

    def prices(self, support: Ints, shares: Floats, clock: Clock) -> Floats:
        x = np.zeros(len(self.table.pay))
        x[support] = shares
        shared = np.setdiff1d(support, self.table.internal)
        prices = np.zeros(len(self.table.owner))
        for agent in self.agents:
            prices[agent.vertices] = agent.prices(x, shared, clock)
        return prices

    def liking(self, columns: Ints, prices: Floats, weights) -> Floats:
        vertices = self.table.vertices[columns]
        owners, asked = self.table.owner[vertices], prices[vertices]
        liking = np.zeros(len(columns))
        for slot in range(owners.shape[1]):
            same = owners == owners[:, [slot]]
            pay = self.table.pay[columns, slot]
            liking += (
                weights[vertices[:, slot]]
                * ((1 - P.extra) * np.minimum(pay, (asked * same).sum(axis=1)) + P.extra * pay)
                / same.sum(axis=1)
            )
        return liking
