"""Pricing: finding the exchanges that are worth more than their vertices' duals, without listing all."""

import copy
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from kepsolve.exchanges import walks
from kepsolve.exchanges.columns import NONE, Columns
from kepsolve.exchanges.linear import UpperBound
from kepsolve.exchanges.listing import Scope
from kepsolve.support.arrays import Floats, Ints
from kepsolve.support.clock import Clock

STEPS_PER_CALL = 10**7
BLOCK = 50_000


class _Pass(NamedTuple):
    """One search: for chains or cycles, inside agents or not, with at least so many agents."""

    chains: bool
    internal: bool
    longest: int
    agents: int


class Pricer:
    """Direct transplants are few, and left to the caller."""

    def __init__(self, scope: Scope) -> None:
        self.scope, self.graph = scope, scope.graph
        has_ndds = (scope.vertices & self.graph.pool.ndd).any()
        self._longest = {
            False: scope.longest(chains=False),
            True: scope.longest(chains=True) if has_ndds else (0, 0),
        }
        self.longest = max(2, *(internal for _, internal in self._longest.values()))
        self._nets: dict[bool, tuple[walks.Net, Ints]] = {}

    def shortened(self, most: int) -> "Pricer":
        """For the exchanges of up to so many vertices."""
        short = copy.copy(self)
        short.longest = min(self.longest, most)
        short._longest = {kind: (min(a, most), min(b, most)) for kind, (a, b) in self._longest.items()}
        return short

    def _net(self, internal: bool) -> tuple[walks.Net, Ints]:
        """The net, and the arc at each of its places. Arcs are shuffled, so that ties favour nobody."""
        if internal not in self._nets:
            graph, arcs = self.graph, self.scope.arcs
            arcs = np.random.default_rng(0).permutation(arcs[graph.is_internal[arcs]] if internal else arcs)
            arcs = arcs[np.argsort(graph.tail[arcs].astype(np.uint16), kind="stable")]
            tail, head = (ends[arcs].astype(np.uint16) for ends in (graph.tail, graph.head))
            entering, everyone = np.argsort(head, kind="stable"), np.arange(graph.size + 1)
            first, first_in = tail.searchsorted(everyone), head[entering].searchsorted(everyone)
            self._nets[internal] = walks.Net(first, head, tail, first_in, entering, graph.owner), arcs
        return self._nets[internal]

    def _passes(self, upper: UpperBound) -> Iterator[_Pass]:
        alike = self.graph.is_uniform and not upper.internal.any()
        for chains, (shared, internal) in self._longest.items():
            if shared >= 2:
                yield _Pass(chains, False, shared, 1 if alike else 2)
            if internal >= 2 and not (shared >= 2 and alike):
                yield _Pass(chains, True, internal, 1)

    def _weighted(self, upper: UpperBound) -> Iterator[tuple[_Pass, Floats, Floats]]:
        """The passes, each with the bound's part by place of the net, and its part by size.

        Chances have a close bound only for exchanges of one size, so each size then gets a pass of its own.
        """
        graph = self.graph
        for each in self._passes(upper):
            _, arcs = self._net(each.internal)
            weight = upper.arcs[arcs] + (upper.internal[arcs] if each.internal else 0)
            if graph.chances is None or not upper.expected.any():
                yield each, weight, upper.size[: each.longest + 1]
                continue
            opening = graph.pool.ndd[graph.tail[arcs]] if each.chains else None
            for size in range(2, each.longest + 1):
                more, constant = graph.chances.bound(arcs, upper.expected[arcs], size - each.chains, opening)
                by_size = np.append(np.full(size, walks.NEVER), upper.size[size] + constant)
                yield each._replace(longest=size), weight + more, by_size

    def search(
        self,
        upper: UpperBound,
        prices: Floats,
        threshold: float,
        clock: Clock,
        *,
        best: bool,
        cap: int = 0,
        seed: int = 0,
    ) -> Iterator[tuple[Columns, Floats]]:
        """Blocks of the exchanges whose upper bound exceeds their prices by over ``threshold``, and by what.

        With ``best``, every exchange is given to one of its vertices, and only each vertex's best is found.
        A ``cap`` spreads those over the pool, at the cost of their being the best.
        """
        graph, order = self.graph, np.random.default_rng(seed)
        for (chains, internal, longest, agents), weight, by_size in self._weighted(upper):
            net, arcs = self._net(internal)
            starts = self.scope.vertices & (graph.pool.ndd == chains) & (prices < -walks.NEVER / 1e9)
            task = walks.Task(
                order.permutation(np.flatnonzero(starts)),
                weight - prices[net.head],
                -prices * chains,
                by_size,
                np.minimum((graph.chain_limit if chains else graph.cycle_limit)[:-1], longest),
                (agents, min(graph.rules.max_agents or longest, longest)),
                chains,
                graph.rules.chains_end_at_home,
                float(threshold),
                best,
                cap,
            )
            yield from self._finds(net, arcs, task, clock)

    def _finds(
        self, net: walks.Net, arcs: Ints, task: walks.Task, clock: Clock
    ) -> Iterator[tuple[Columns, Floats]]:
        spare = int(self.graph.parallel.max(initial=1)) + 1
        state, done = walks.State.new(task, spare + 1 + (len(task.starts) if task.climb else BLOCK)), False
        while not done:
            clock.check()
            done = walks.walk(net, task, state, STEPS_PER_CALL, spare)
            if (found := state.at[walks.FOUND]) and (done or not task.climb):
                places = state.places[:found]
                yield self._columns(np.where(places < 0, NONE, arcs[places])), state.weights[:found].copy()
                state.at[walks.FOUND] = 0

    def _columns(self, arcs: Ints) -> Columns:
        """From the arcs into each slot, with cycles turned to start at their lowest vertex."""
        graph, slots = self.graph, np.arange(arcs.shape[1])
        vertices, is_chain = np.where(arcs == NONE, NONE, graph.head[arcs]), arcs[:, 0] == NONE
        vertices[is_chain, 0] = graph.tail[arcs[is_chain, 1]]
        size = (vertices != NONE).sum(axis=1)[:, None]
        lowest = np.where(vertices == NONE, graph.size, vertices).argmin(axis=1) * ~is_chain
        turned = np.where(slots < size, (slots + lowest[:, None]) % size, slots)
        return graph.columns(
            *(np.take_along_axis(a, turned, axis=1).astype(np.int32) for a in (vertices, arcs))
        )
