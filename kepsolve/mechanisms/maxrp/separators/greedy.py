"""The greedy separator: grows deviations of several exchanges, at integer and fractional points alike."""

from typing import NamedTuple

import numpy as np

from kepsolve.mechanisms.maxrp.separators.base import Separator
from kepsolve.mechanisms.maxrp.separators.deviations import store
from kepsolve.mechanisms.maxrp.separators.pool import CutRound, DeviationPool
from kepsolve.mechanisms.maxrp.table import Table, incidence
from kepsolve.support.arrays import Floats, Ints
from kepsolve.support.compiled import compiled, leaf

NEVER = -1e300


class Indexed(NamedTuple):
    """Some columns of the table, with their incidence."""

    columns: Ints
    starts: Ints
    places: Ints

    @classmethod
    def of(cls, table: Table, columns: Ints) -> "Indexed":
        return cls(columns, *incidence(table, columns))


class _Work(NamedTuple):
    """``price`` is the agent's expected loss from dropping each exchange of the solution. For each of its
    own exchanges, ``base`` is its value less the prices that it touches, and ``merit`` is the same less
    only those not yet paid by the growing deviation. ``fatigue`` turns later seeds to other vertices.
    """

    price: Floats
    paid: Ints
    base: Floats
    merit: Floats
    credited: Ints
    seeded: Floats
    fatigue: Floats


@leaf
def _assess(table: Table, own: Indexed, point: Indexed, work: _Work) -> None:
    for k in range(len(own.columns)):
        work.base[k] = table.pay[own.columns[k], 0]
        for s in range(table.vertices.shape[1]):
            v = table.vertices[own.columns[k], s]
            for p in range(point.starts[v], point.starts[v + 1] if v >= 0 else 0):
                if work.paid[point.places[p]] != k:
                    work.paid[point.places[p]] = k
                    work.base[k] -= work.price[point.places[p]]


@leaf
def _seed(table: Table, own: Indexed, work: _Work) -> int:
    member, top = -1, NEVER / 2
    for k in range(len(own.columns)):
        work.merit[k] = work.base[k]
        promise = work.base[k] + work.seeded[k]
        if promise > top:
            for s in range(table.vertices.shape[1]):
                promise -= work.fatigue[table.vertices[own.columns[k], s]]
            if promise > top:
                member, top = k, promise
    if member >= 0:
        work.seeded[member] = NEVER
        for s in range(table.vertices.shape[1]):
            v = table.vertices[own.columns[member], s]
            work.fatigue[v] += 0.05 * table.pay[own.columns[member], 0] if v >= 0 else 0.0
    return member


@leaf
def _take(table: Table, own: Indexed, point: Indexed, work: _Work, member: int, stamp: int) -> int:
    """Add a member: bar what overlaps it, and credit what touches the exchanges that it displaces.

    Returns the credited exchange of the highest merit, or -1.
    """
    width = table.vertices.shape[1]
    for s in range(width):
        v = table.vertices[own.columns[member], s]
        for q in range(own.starts[v], own.starts[v + 1] if v >= 0 else 0):
            work.merit[own.places[q]] = NEVER
        for p in range(point.starts[v], point.starts[v + 1] if v >= 0 else 0):
            place = point.places[p]
            for t in range(width if work.paid[place] != stamp else 0):
                u = table.vertices[point.columns[place], t]
                for q in range(own.starts[u], own.starts[u + 1] if u >= 0 and u != v else 0):
                    k = own.places[q]
                    if work.credited[k] != stamp * len(work.price) + place:
                        work.credited[k] = stamp * len(work.price) + place
                        work.merit[k] += work.price[place]
            work.paid[place] = stamp
    best, top = -1, NEVER / 2
    for k in range(len(own.columns)):
        if (work.merit[k] > top) & (work.merit[k] > work.base[k]):
            best, top = k, work.merit[k]
    return best


@leaf
def _grow(table: Table, own: Indexed, point: Indexed, work: _Work, found: Ints, gains: Floats) -> None:
    _assess(table, own, point, work)
    for seed in range(len(found)):
        member, gain, length, best_length = _seed(table, own, work), 0.0, 0, 0
        while member >= 0 and length < found.shape[1]:
            found[seed, length], gain, length = own.columns[member], gain + work.merit[member], length + 1
            if gain > gains[seed] and (length > 1 or gain > 0):
                gains[seed], best_length = gain, length
            member = -1 if gain > 0 else _take(table, own, point, work, member, len(own.columns) + seed)
        for k in range(best_length, found.shape[1]):
            found[seed, k] = -1


@compiled
def _grown(
    table: Table, own: Indexed, point: Indexed, x: Floats, seeds: int, longest: int, loss: float
) -> Ints:
    """Grow deviations greedily from the most promising of one agent's internal columns.

    Once an exchange of the solution is dropped, its other vertices come free, so the next member is the
    neighbour that gains most over what it newly displaces. Returns those with several members that are
    expected to lose at most the share ``loss`` of their value, as rows padded with -1.
    """
    agent, size = table.owner[table.vertices[own.columns[0], 0]], len(own.columns)
    work = _Work(
        np.zeros(len(x)),
        np.full(len(x), -1),
        np.zeros(size),
        np.zeros(size),
        np.full(size, -1),
        np.zeros(size),
        np.zeros(len(table.owner)),
    )
    for place, column in enumerate(point.columns):
        for s in range(table.vertices.shape[1]):
            if table.owner[table.vertices[column, s]] == agent:
                work.price[place] = table.pay[column, s] * x[place]
    found, gains, kept = np.full((seeds, longest), -1), np.full(seeds, NEVER), 0
    _grow(table, own, point, work, found, gains)
    for seed in range(seeds):
        value = 0.0
        for k in range(longest):
            found[kept, k] = found[seed, k]
            value += table.pay[found[seed, k], 0] if found[seed, k] >= 0 else 0.0
        kept += found[kept, 1] >= 0 and gains[seed] > -loss * value
    return found[:kept]


class GreedySeparator(Separator):
    """It writes no cut itself. Its deviations go to the pool, where the threshold separator finds them."""

    name = "greedy"

    def __init__(self, pool: DeviationPool) -> None:
        self.pool = pool
        self._ranked: list[Ints] = []
        self._indexed: list[Indexed] = []

    def separate(self, this: CutRound) -> int | None:
        pool, table, p = self.pool, self.pool.table, self.pool.parameters
        if not this.is_integer and this.is_thorough and (this.number - 1) % p.greedy_every:
            return None
        if pool.ranked is not self._ranked:
            self._ranked = pool.ranked
            self._indexed = [Indexed.of(table, own[: p.greedy_exchanges]) for own in pool.ranked]
        seeds, longest, loss = p.greedy_seeds, p.greedy_members, float(p.greedy_loss)
        if this.is_integer:
            seeds, longest, loss = 2 * seeds, 2 * longest, 0.0
        point, count = Indexed.of(table, this.support), 0
        for own in self._indexed:
            store(pool.known, found := _grown(table, own, point, this.x, seeds, longest, loss), pool.now)
            count += len(found)
        return count
