"""The LP relaxation of an agent's best response. Its duals are *prices* on the agent's vertices.

Let p price every internal exchange of an agent at its value or more. Then no rejection of X gains more than
the prices of the agent's uncovered vertices, plus whatever each exchange of X falls short of its price. That
gap is linear in X for fixed p, and an LP in p for fixed X, so the two can be improved in turn.
"""

from itertools import count

import numpy as np

from kepsolve.mechanisms.maxrp.parameters import LpParameters
from kepsolve.mechanisms.maxrp.table import Table
from kepsolve.packing import highs
from kepsolve.support.arrays import Floats, Ints
from kepsolve.support.clock import Clock

PRICE_STEPS = 2**14
"""A proof by prices rounds them to so many steps for each step of the agent's value."""


class AgentLp:
    """The LP relaxation of one agent's RKEP, in which a shared exchange is on offer only up to its x."""

    def __init__(self, table: Table, agent: int, parameters: LpParameters) -> None:
        self._batch = parameters.agent_lp_batch
        self.table, self.agent, self.owned = table, agent, table.owner == agent
        self.vertices = np.flatnonzero(self.owned)
        self.lp = highs.new_lp(np.full(len(self.vertices), -highs.INFINITY), np.ones(len(self.vertices)))
        self.lp.setOptionValue("simplex_strategy", 0)
        self.own = table.internal[self.owned[table.vertices[table.internal, 0]]]
        self.scale = float(table.pay[self.own, 0].max())
        self._slots, self._value = table.vertices[self.own].T.astype(np.int64), table.pay[self.own, 0]
        self._places: dict[int, int] = {}
        self._outside = np.ones(len(self.own), dtype=bool)
        self._take(
            np.arange(
                0,
                len(self.own),
                1 if len(self.own) <= parameters.max_whole_agent_lp else len(self.own) // self._batch,
            )
        )

    def _take(self, some: Ints) -> None:
        self._outside[some] = False
        self._add(self.own[some])

    def _add(self, columns: Ints) -> None:
        vertices = self.table.vertices[columns]
        mine = self.owned[vertices]
        place, slot = np.nonzero(mine)
        value = (self.table.pay[columns] * mine).max(axis=1) / self.scale
        entries = self.vertices.searchsorted(vertices[place, slot]), place, np.ones(len(place))
        highs.add_columns(self.lp, value, np.full(len(columns), highs.INFINITY), entries)

    def prices(self, support: Ints, x: Floats, clock: Clock) -> Floats:
        """A price for every vertex of the table, which is 0 for those of other agents."""
        vertices = self.table.vertices[support]
        mine = self.owned[vertices]
        shared = mine.any(axis=1) & (~mine & (vertices >= 0)).any(axis=1)
        offered, places = support[shared].tolist(), self._places
        if new := [column for column in offered if column not in places]:
            places.update(zip(new, count(self.lp.getNumCol())))
            self._add(np.array(new))
        shares = dict(zip(offered, x[shared].tolist(), strict=True))
        upper = np.array([shares.get(column, 0.0) for column in places])
        self.lp.changeColsBounds(len(upper), np.fromiter(places.values(), np.int32), 0 * upper, upper)
        prices = np.zeros(len(self.owned))
        while highs.run(self.lp, clock):
            prices[self.vertices] = np.maximum(np.array(self.lp.getSolution().row_dual), 0) * self.scale
            if not self._outside.any():
                break
            above = (self._value - prices[self._slots].sum(axis=0)) * self._outside
            if not len(helpful := np.flatnonzero(above > 1e-6 * self.scale)):
                break
            merit = above[helpful] * (1 + np.random.default_rng(0).random(len(helpful)))
            self._take(helpful[np.argsort(-merit)[: self._batch]])
        return prices

    def proves_acceptance(self, chosen: Ints, clock: Clock) -> bool:
        """Whether prices prove that no rejection made of the table's exchanges gains the agent anything.

        The LP only suggests the prices. The proof is in integers, in units of 1 / PRICE_STEPS of a value.
        """
        suggested = np.nan_to_num(self.prices(chosen, np.ones(len(chosen)), clock)).clip(0, 100 * self.scale)
        prices, vertices = np.rint(suggested * PRICE_STEPS).astype(np.int64), self.table.vertices[chosen]
        values = (self.table.pay[chosen] * self.owned[vertices]).max(axis=1).astype(np.int64) * PRICE_STEPS
        above = self._value.astype(np.int64) * PRICE_STEPS - prices[self._slots].sum(axis=0)
        kept = np.maximum(values - prices[vertices].sum(axis=1), 0)
        most = sum(prices.tolist()) + sum(kept.tolist()) + max(0, int(above.max())) * len(self.vertices)
        return bool(most < sum(values.tolist()) + PRICE_STEPS)

    def closest(self, support: Ints, x: Floats, clock: Clock, most: int) -> Ints:
        """The agent's internal columns that come closest to their price, the closest first."""
        short = self.prices(support, x, clock)[self._slots].sum(axis=0) - self._value
        few = np.argpartition(short, most)[:most] if len(short) > most else np.arange(len(short))
        closest: Ints = self.own[few[np.argsort(short[few], kind="stable")]]
        return closest


class AgentLps:
    """The LPs of the agents that have an internal exchange of some value. No other agent can reject."""

    def __init__(self, table: Table, parameters: LpParameters) -> None:
        self.table = table
        self.agents = [
            AgentLp(table, a, parameters) for a in np.unique(table.owner[table.vertices[table.internal, 0]])
        ]

    def fit(self, support: Ints, shares: Floats, clock: Clock) -> tuple[Floats, float]:
        """The prices with the least gap at a point, and that gap."""
        prices = np.zeros(len(self.table.owner))
        for agent in self.agents:
            prices += agent.prices(support, shares, clock)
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
