"""A pool's arcs with whole-number values, laid out for array operations."""

from collections.abc import Iterable
from itertools import groupby

import numpy as np

from kepsolve.exchanges.columns import NONE, SHARED, Columns, Path
from kepsolve.model.pool import Pool
from kepsolve.model.rules import Rules
from kepsolve.model.whole_numbers import Units, on_grid
from kepsolve.support.arrays import Ints


class Graph:
    """``number[u, v]`` is 1 + the number of the arc u→v, or 0 where there is none."""

    def __init__(self, pool: Pool, rules: Rules) -> None:
        self.pool = on_grid(pool) if "score" in (rules.agent_value, rules.social_value) else pool
        self.size = len(pool.ids)
        self.agent_units = Units.of(self.pool, rules.agent_value)
        self.social_units = Units.of(self.pool, rules.social_value)
        self.number = np.zeros((self.size, self.size), dtype=np.int32)
        self.number[pool.tail, pool.head] = np.arange(1, len(pool.tail) + 1)
        self.internal_arcs = pool.owner[pool.tail] == pool.owner[pool.head]
        self.chain_arcs = self.internal_arcs | rules.shared_chains
        self._gain = np.append(0, self.agent_units.arcs).astype(np.int32)
        self._social = np.append(0, self.social_units.arcs)

    def columns(self, paths: Ints) -> Columns:
        """Value exchanges of one length. No arc enters an NDD, so a chain's closing arc counts 0."""
        arcs = self.number[np.roll(paths, 1, axis=1), paths]
        owners = self.pool.owner[paths]
        internal = (owners == owners[:, :1]).all(axis=1)
        whole = np.full(len(paths), NONE, dtype=np.int32)
        agent = np.where(internal, owners[:, 0], SHARED)
        return Columns(paths, self._gain[arcs], self._social[arcs].sum(axis=1), agent, whole, whole)

    def tabulate(self, plan: Iterable[Path]) -> Columns:
        """Columns for a few given exchanges, shortest first."""
        groups = groupby(sorted(plan, key=len), key=len)
        return Columns.join([self.columns(np.array(list(paths), dtype=np.int32)) for _, paths in groups])
