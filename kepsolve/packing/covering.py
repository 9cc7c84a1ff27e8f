"""A compiled local search for disjoint cycles that cover some given vertices.

A chain is a cycle here too: an arc leads from its last pair back to its non-directed donor.

Each step takes a vertex that is still uncovered, raises its weight, and tries random walks for cycles through
it. The best one replaces the cycles that it meets, if that does not lower the covered weight. So a vertex
that is hard to cover becomes heavy, until it displaces others.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from kepsolve.support.arrays import Flags, Ints
from kepsolve.support.compiled import compiled, leaf

FREE = -1


class Digraph(NamedTuple):
    """The arcs into v come from ``tails[first[v]:first[v + 1]]``. ``has_arc`` goes by tail, then head.

    ``longest[c, s, v]`` is the most vertices of an exchange through v, where c is 1 for a chain and s is 1
    for a shared exchange. No exchange has over ``max_agents`` owners.
    """

    has_arc: Flags
    first: Ints
    tails: NDArray[np.uint16]
    ndd: Flags
    owner: Ints
    longest: Ints
    max_agents: int

    @classmethod
    def of(cls, has_arc: Flags, ndd: Flags, owner: Ints, longest: Ints, max_agents: int) -> "Digraph":
        into = [np.flatnonzero(column).astype(np.uint16) for column in np.ascontiguousarray(has_arc.T)]
        first = np.cumsum([0, *map(len, into)])
        # Copies of fixed types, so that one compiled version serves every pool.
        by_vertex = ndd.astype(bool), owner.astype(np.int32), longest.astype(np.int32)
        return cls(has_arc, first, np.concatenate(into), *by_vertex, int(max_agents))


class Cover(NamedTuple):
    """The cycles so far. Each is known by one of its vertices, its ``leader``.

    ``before[v]`` gives to v, or is FREE. ``load`` is the weight of each leader's cycle. The first
    ``missing[0]`` entries of ``uncovered`` are the free vertices of positive weight, and ``place`` says
    where. ``random`` is the state of the random numbers. ``walk`` and ``best`` hold one exchange each.
    """

    weight: Ints
    before: Ints
    leader: Ints
    load: Ints
    uncovered: Ints
    place: Ints
    missing: Ints
    random: NDArray[np.uint64]
    walk: Ints
    best: Ints

    @classmethod
    def empty(cls, wanted: Flags, longest: int) -> "Cover":
        size, uncovered = len(wanted), np.argsort(~wanted, kind="stable")
        return cls(
            weight=wanted.astype(np.int64),
            before=np.full(size, FREE),
            leader=np.full(size, FREE),
            load=np.zeros(size, dtype=np.int64),
            uncovered=uncovered,
            place=np.argsort(uncovered),
            missing=np.array([wanted.sum()]),
            random=np.ones(1, dtype=np.uint64),
            walk=np.zeros(longest, dtype=np.int64),
            best=np.zeros(longest, dtype=np.int64),
        )


@leaf
def _below(cover: Cover, end: int) -> int:
    """A random number from 0 to ``end`` - 1, by a linear congruential generator."""
    cover.random[0] = cover.random[0] * np.uint64(6364136223846793005) + np.uint64(1)
    return int(np.int64(cover.random[0] >> np.uint64(32))) * end >> 32


@leaf
def _step_back(graph: Digraph, cover: Cover, v: int) -> int:
    """A vertex with an arc to v, or FREE. Its present donor and the uncovered vertices displace the least."""
    kind = _below(cover, 4)
    if kind == 0 and cover.before[v] != FREE:
        return int(cover.before[v])
    if kind == 1:
        u = cover.uncovered[_below(cover, cover.missing[0])]
        if graph.has_arc[u, v]:
            return int(u)
    degree = graph.first[v + 1] - graph.first[v]
    return int(graph.tails[graph.first[v] + _below(cover, degree)]) if degree else FREE


@leaf
def _is_allowed(graph: Digraph, walk: Ints, size: int) -> bool:
    ndds = agents = 0
    for k in range(size):
        ndds += graph.ndd[walk[k]]
        is_new = True
        for j in range(k):
            is_new &= graph.owner[walk[j]] != graph.owner[walk[k]]
        agents += is_new
    allowed = ndds <= 1 and agents <= graph.max_agents
    for k in range(size):
        allowed &= size <= graph.longest[min(ndds, 1), min(agents - 1, 1), walk[k]]
    return allowed


@leaf
def _best_cycle(graph: Digraph, cover: Cover, start: int, walks: int) -> int:
    """Put the best cycle found into ``cover.best``, backwards. Returns its size, or 0 if all lose weight."""
    walk, most, size = cover.walk, -1, 0
    for _ in range(walks):
        v, gain = start, 0
        for k in range(len(walk)):
            is_repeat, is_displaced = False, cover.leader[v] == FREE
            for j in range(k):
                is_repeat |= walk[j] == v
                is_displaced |= cover.leader[walk[j]] == cover.leader[v]
            if is_repeat:
                break
            walk[k] = v
            gain += cover.weight[v] - (0 if is_displaced else cover.load[cover.leader[v]])
            if gain > most and graph.has_arc[start, v] and _is_allowed(graph, walk, k + 1):
                most, size = gain, k + 1
                for j in range(size):
                    cover.best[j] = walk[j]
            if k + 1 == len(walk):
                break
            v = _step_back(graph, cover, v)
            if v == FREE:
                break
    return size


@leaf
def _release(cover: Cover, v: int) -> None:
    """Remove the cycle through v, if there is one."""
    while cover.before[v] != FREE:
        if cover.weight[v]:
            cover.uncovered[cover.missing[0]], cover.place[v] = v, cover.missing[0]
            cover.missing[0] += 1
        donor = cover.before[v]
        cover.before[v] = cover.leader[v] = FREE
        v = donor


@compiled
def search(graph: Digraph, cover: Cover, steps: int, walks: int) -> None:
    """Take so many steps, of so many walks each, or stop when all is covered."""
    for _ in range(steps):
        if not cover.missing[0]:
            return
        start = cover.uncovered[_below(cover, cover.missing[0])]
        cover.weight[start] += 1
        size = _best_cycle(graph, cover, start, walks)
        for k in range(size):
            _release(cover, cover.best[k])
        cover.load[start] = 0
        for k in range(size):
            v = cover.best[k]
            cover.before[v], cover.leader[v] = cover.best[(k + 1) % size], start
            cover.load[start] += cover.weight[v]
            if cover.weight[v]:
                cover.missing[0] -= 1
                last = cover.uncovered[cover.missing[0]]
                cover.uncovered[cover.place[v]], cover.place[last] = last, cover.place[v]
