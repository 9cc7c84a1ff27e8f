"""The greedy separator: grows deviations of several exchanges, at integer and fractional points alike."""

from typing import NamedTuple

import numpy as np

from kepsolve.exchanges.columns import NONE
from kepsolve.mechanisms.maxrp.separators.base import Separator
from kepsolve.mechanisms.maxrp.separators.pool import CutRound, DeviationPool
from kepsolve.mechanisms.maxrp.table import Table, incidence
from kepsolve.support.arrays import Floats, Ints
from kepsolve.support.compiled import leaf

LONGEST = 8
"""The most exchanges in such a deviation."""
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
        while member >= 0 and length < LONGEST:
            found[seed, length], gain, length = own.columns[member], gain + work.merit[member], length + 1
            if gain > gains[seed] and (length > 1 or gain > 0):
                gains[seed], best_length = gain, length
            member = -1 if gain > 0 else _take(table, own, point, work, member, len(own.columns) + seed)
        for k in range(best_length, LONGEST):
            found[seed, k] = -1


def _grown(table: Table, own: Indexed, point: Indexed, x: Floats, seeds: int) -> tuple[Ints, Floats]:
    """Grow deviations greedily from the most promising of one agent's internal columns.

    Once an exchange of the solution is dropped, its other vertices come free, so the next member is the
    neighbour that gains most over what it newly displaces. Returns rows of members, padded with -1, and
    each row's value less its expected cost.
    """
    agent, size = table.owner[table.vertices[own.columns[0], 0]], len(own.columns)
    mine = table.owner[table.vertices[point.columns]] == agent
    work = _Work(
        price=(table.pay[point.columns] * mine).max(axis=1) * x,
        paid=np.full(len(x), -1),
        base=np.empty(size),
        merit=np.empty(size),
        credited=np.full(size, -1),
        seeded=np.zeros(size),
        fatigue=np.zeros(len(table.owner)),
    )
    found, gains = np.full((seeds, LONGEST), -1), np.full(seeds, NEVER)
    _grow(table, own, point, work, found, gains)
    return found, gains


class GreedySeparator(Separator):
    """It writes no cut itself. Its deviations go to the pool, where the threshold separator finds them."""

    name = "greedy"

    def __init__(self, pool: DeviationPool) -> None:
        self.pool = pool
        self._ranked: list[Ints] = []
        self._indexed: list[Indexed] = []

    def separate(self, this: CutRound) -> int:
        pool, table, p = self.pool, self.pool.table, self.pool.parameters
        if pool.ranked is not self._ranked:
            self._ranked, self._indexed = (
                pool.ranked,
                [Indexed.of(table, own[: p.greedy_exchanges]) for own in pool.ranked],
            )
        seeds, least = (2 * p.greedy_seeds, 0.0) if this.is_integer else (p.greedy_seeds, -p.greedy_loss)
        point, found = Indexed.of(table, this.support), []
        for own in self._indexed:
            rows, gains = _grown(table, own, point, this.x, seeds)
            value = (table.pay[rows, 0] * (rows != NONE)).sum(axis=1)
            found += [
                tuple(sorted(y for y in row if y != NONE)) for row in rows[gains > least * value].tolist()
            ]
        pool.remember(found := [members for members in found if len(members) > 1])
        return len(found)
