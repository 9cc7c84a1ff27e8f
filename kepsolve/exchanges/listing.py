"""Listing cycles and chains, by extending blocks of paths with array operations."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from kepsolve.errors import InputError
from kepsolve.exchanges.columns import NONE, Columns
from kepsolve.exchanges.graph import Graph
from kepsolve.support.arrays import Flags, Ints
from kepsolve.support.clock import Clock

# Long exchanges take more room each, and sparse pools can have far more paths than cycles.
MAX_ENTRIES = 16_000_000
MAX_PATHS = 150_000_000
BLOCK = 1 << 18
# The longest exchanges that are priced. A pass for cycles takes about (K - 4) x vertices x arcs steps.
MAX_CYCLE, MAX_CHAIN, MAX_STEPS = 10, 20, 10**10


class TooMany(Exception):
    """There are more exchanges than were wanted."""


@dataclass(frozen=True, eq=False)
class Scope:
    """The exchanges that the rules allow among the flagged vertices."""

    graph: Graph
    vertices: Flags

    @cached_property
    def places(self) -> Ints:
        """The places in the graph's `useful` of the arcs between these vertices."""
        graph = self.graph
        return np.flatnonzero(
            self.vertices[graph.tail[graph.useful]] & self.vertices[graph.head[graph.useful]]
        )

    @cached_property
    def arcs(self) -> Ints:
        """Those arcs, without the compatible pairs' own."""
        arcs = self.graph.useful[self.places]
        between: Ints = arcs[self.graph.tail[arcs] != self.graph.head[arcs]]
        return between

    @cached_property
    def _is_internal(self) -> bool:
        """Whether no arc crosses agents."""
        return bool(self.graph.is_internal[self.graph.useful[self.places]].all())

    def longest(self, *, chains: bool) -> tuple[int, int]:
        """The most vertices in a shared exchange, and in an internal one."""
        graph, rules = self.graph, self.graph.rules
        own = (graph.chain_limit if chains else graph.cycle_limit)[:-1][self.vertices]
        internal = min(int(own.max(initial=0)), len(own))
        if self._is_internal or rules.max_agents == 1:
            return 0, internal
        return min(
            (rules.max_chain + 1) * rules.shared_chains if chains else rules.max_cycle, internal
        ), internal

    def within(self, vertices: Flags) -> "Scope":
        return Scope(self.graph, self.vertices & vertices)


def too_long_to_price(scope: Scope) -> InputError | None:
    """The refusal for these exchanges, should they be too many to list."""
    cycle, chain = scope.longest(chains=False)[1], scope.longest(chains=True)[1] - 1
    cause = "the pool has too many exchanges to list, and"
    if cycle > MAX_CYCLE or (cycle - 4) * int(scope.vertices.sum()) * len(scope.arcs) > MAX_STEPS:
        return InputError(
            f"{cause} cycles of up to {cycle} pairs are too long to search for; lower --max-cycle"
        )
    if chain > MAX_CHAIN and (scope.vertices & scope.graph.pool.ndd).any():
        return InputError(f"{cause} chains of over {MAX_CHAIN} are too long to search for; lower --max-chain")
    return None


class _Walker:
    """Extends paths along some of the ways between vertices, in blocks that bound the memory."""

    def __init__(self, scope: Scope, internal: bool) -> None:
        graph = scope.graph
        arcs = graph.useful[scope.places[graph.parallel[scope.places] > 0]]
        arcs = arcs[graph.is_internal[arcs]] if internal else arcs
        self.head = graph.head[arcs]
        self.degree = np.bincount(graph.tail[arcs], minlength=graph.size)
        self.first = np.cumsum(self.degree) - self.degree

    def steps(self, paths: Ints) -> Iterator[tuple[Ints, Ints]]:
        """Blocks of (row of ``paths``, a vertex that its last vertex can give to)."""
        degrees = self.degree[paths[:, -1]]
        ends = np.cumsum(degrees)
        start = 0
        while start < len(paths):
            base = ends[start] - degrees[start]
            stop = max(start + 1, int(ends.searchsorted(base + BLOCK // paths.shape[1])))
            degree = degrees[start:stop]
            rows = np.repeat(np.arange(start, stop), degree)
            shift = self.first[paths[start:stop, -1]] - (ends[start:stop] - degree - base)
            yield rows, self.head[np.arange(len(rows)) + np.repeat(shift, degree)]
            start = stop


def _append(paths: Ints, rows: Ints, heads: Ints) -> Ints:
    before = paths[rows]
    fresh = (before != heads[:, None]).all(axis=1)
    return np.column_stack([before[fresh], heads[fresh]])


class _Shelf:
    """Takes blocks of paths of one length each, and keeps the exchanges that the rules allow."""

    def __init__(self, scope: Scope, chains: bool, most: int) -> None:
        self.graph, self.chains, self.most = scope.graph, chains, most
        self.shared, self.internal = scope.longest(chains=chains)
        self.parts: list[Columns] = []
        self._count = self._width = 0

    def walks(self) -> list[tuple[bool, int, int]]:
        """Whether to stay inside agents, and from how many to how many vertices."""
        both = [(False, 2, self.shared), (True, max(2, self.shared + 1), self.internal)]
        return [walk for walk in both if walk[1] <= walk[2]]

    def put(self, paths: Ints) -> None:
        graph = self.graph
        if self.chains and graph.rules.chains_end_at_home:
            paths = paths[graph.owner[paths[:, 0]] == graph.owner[paths[:, -1]]]
        if not graph.is_uniform:
            paths = paths[self._allowed(paths)]
        # No arc enters an NDD, so a chain's closing place is NONE.
        places = graph.way[np.roll(paths, 1, axis=1), paths] - 1
        self._make_room(len(paths), paths.shape[1])
        for slot in range(self.chains, paths.shape[1] if graph.parallel.max(initial=0) > 1 else 0):
            donors = graph.parallel[places[:, slot]]
            self._make_room(int(donors.sum()) - len(paths), paths.shape[1])
            paths, places = np.repeat(paths, donors, axis=0), np.repeat(places, donors, axis=0)
            places[:, slot] += np.arange(len(paths)) - np.repeat(np.cumsum(donors) - donors, donors)
        if len(paths):
            arcs = np.where(places == NONE, NONE, graph.useful[places]).astype(np.int32)
            self.parts.append(graph.columns(paths, arcs))

    def _make_room(self, count: int, width: int) -> None:
        self._count, self._width = self._count + count, max(self._width, width * (count > 0))
        if self._count > self.most or self._count * self._width > MAX_ENTRIES:
            raise TooMany

    def _allowed(self, paths: Ints) -> Flags:
        graph = self.graph
        limits = (graph.chain_limit if self.chains else graph.cycle_limit)[paths].min(axis=1)
        agents = 1 + (np.diff(np.sort(graph.owner[paths], axis=1), axis=1) != 0).sum(axis=1)
        allowed: Flags = (paths.shape[1] <= np.maximum(limits, 1)) & (
            agents <= (graph.rules.max_agents or agents)
        )
        return allowed

    def columns(self) -> Columns:
        return Columns.join(sorted(self.parts, key=lambda part: part.vertices.shape[1]))


def direct(scope: Scope) -> Columns:
    """The direct transplants of compatible pairs, which no limit removes."""
    graph, arcs = scope.graph, scope.graph.useful[scope.places]
    own = arcs[graph.tail[arcs] == graph.head[arcs]].astype(np.int32)
    return graph.columns(graph.head[own, None], own[:, None])


def cycles(scope: Scope, most: int, clock: Clock) -> Columns:
    """Every cycle, once, from its lowest vertex. Raises TooMany."""
    graph, shelf, walked = scope.graph, _Shelf(scope, False, most), 0
    shelf.parts.append(direct(scope))
    singles = np.flatnonzero(scope.vertices & ~graph.pool.ndd).astype(np.int32)[:, None]
    for internal, shortest, longest in shelf.walks():
        walker = _Walker(scope, internal)
        stack = [(singles, walker.steps(singles))]
        while stack:
            paths, steps = stack[-1]
            if (step := next(steps, None)) is None:
                stack.pop()
                continue
            rows, heads = step
            length = paths.shape[1] + 1
            first = paths[rows, 0]
            above = heads > first
            if length >= shortest:
                closes = above & (graph.way[heads, first] > 0)
                shelf.put(_append(paths, rows[closes], heads[closes]))
            walked += len(rows) * max(1, length // 4)
            if walked > min(MAX_PATHS, 50 * most + BLOCK):
                raise TooMany
            if walked > BLOCK:
                clock.check()
            if length < longest:
                longer = _append(paths, rows[above], heads[above])
                stack.append((longer, walker.steps(longer)))
    return shelf.columns()


def chains(scope: Scope, most: int, clock: Clock) -> Columns:
    """Every chain. Raises TooMany."""
    shelf, walked = _Shelf(scope, True, most), 0
    ndds = np.flatnonzero(scope.vertices & scope.graph.pool.ndd).astype(np.int32)[:, None]
    for internal, shortest, longest in shelf.walks() if len(ndds) else ():
        walker = _Walker(scope, internal)
        paths: Ints = ndds
        while len(paths) and paths.shape[1] < longest:
            level = []
            for rows, heads in walker.steps(paths):
                level.append(_append(paths, rows, heads))
                if level[-1].shape[1] >= shortest:
                    shelf.put(level[-1])
                walked += level[-1].size
                if walked > MAX_ENTRIES:
                    raise TooMany
                if walked > BLOCK:
                    clock.check()
            paths = np.concatenate(level)
    return shelf.columns()
