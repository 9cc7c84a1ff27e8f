"""The threshold separator: for each known deviation, find the thresholds that make its cut most violated.

The thresholds are tried among the coefficients of the LP's support: all combinations if there are few, and
else by coordinate descent.
"""

from itertools import chain
from typing import NamedTuple

import numpy as np

from kepsolve.exchanges.columns import NONE
from kepsolve.mechanisms.maxrp.lp.node_lp import Origin
from kepsolve.mechanisms.maxrp.separators.base import Separator
from kepsolve.mechanisms.maxrp.separators.inequalities import coefficient, mark, write_row
from kepsolve.mechanisms.maxrp.separators.pool import CutRound
from kepsolve.mechanisms.maxrp.table import Table, incidence
from kepsolve.support.arrays import Flags, Floats, Ints
from kepsolve.support.compiled import leaf

COMBINATIONS = 150
"""Thresholds are enumerated up to this many combinations."""
HOPELESS = 1.4
"""A deviation whose vertices are paid this many times its value hardly ever has a violated cut."""


class _Point(NamedTuple):
    """The point x on its ``support``, with the incidence of that, and what it pays each vertex."""

    support: Ints
    x: Floats
    starts: Ints
    places: Ints
    least: Floats
    mean: Floats
    together: Flags


class _Work(NamedTuple):
    """One deviation at a time. ``inside`` is U. The exchanges that touch it are numbered by ``local``, have
    x in ``mass`` and a(e) - t(e) in ``left``. Vertex ``inside[u]`` tries ``options[first[u]:first[u + 1]]``.
    """

    inside: Ints
    member_at: Ints
    seen: Ints
    local: Ints
    left: Floats
    mass: Floats
    first: Ints
    options: Floats
    digit: Ints
    level: Floats
    chosen: Floats


@leaf
def _tally(table: Table, point: _Point) -> None:
    for v in range(len(table.owner) - 1):
        cover, least = 0.0, 1e300
        for p in range(point.starts[v], point.starts[v + 1]):
            column, share = point.support[point.places[p]], point.x[point.places[p]]
            for s in range(table.vertices.shape[1]):
                point.together[v, table.vertices[column, s]] = True
                if table.vertices[column, s] == v:
                    cover, least = cover + share, min(least, table.pay[column, s])
                    point.mean[v] += share * table.pay[column, s]
        point.least[v] = least if cover > 1 - 1e-6 else 0.0


@leaf
def _screen(table: Table, point: _Point, work: _Work, members: Ints) -> int:
    """Fill in U and return its size, or 0 if a quick test shows that the deviation is far from paying."""
    size, sure, expected, value = 0, 0.0, 0.0, 0.0
    for y in members:
        value += table.pay[y, 0]
        for s in range(table.vertices.shape[1]):
            v = table.vertices[y, s]
            if v >= 0:
                counted = False
                for u in range(size):
                    counted |= point.together[v, work.inside[u]]
                work.inside[size], size = v, size + 1
                sure += 0.0 if counted else point.least[v]
                expected += 0.0 if counted else point.mean[v]
    return size if sure < value and expected < HOPELESS * value else 0


@leaf
def _gather(table: Table, point: _Point, work: _Work, size: int, value: float, stamp: int) -> int:
    """List the exchanges that touch U, and the thresholds worth trying. Returns how many touch."""
    touched = 0
    for u in range(size):
        v, end = work.inside[u], work.first[u] + 1
        work.options[end - 1], work.level[v], work.chosen[v], work.digit[u] = 0.0, 0.0, 0.0, 0
        for p in range(point.starts[v], point.starts[v + 1]):
            place = point.places[p]
            if work.seen[place] != stamp:
                work.left[touched] = coefficient(table, point.support[place], work.member_at)
                work.mass[touched] = point.x[place]
                work.seen[place], work.local[place], touched = stamp, touched, touched + 1
            option = work.left[work.local[place]]
            if 0 < option < value and option != work.options[end - 1]:
                work.options[end], end = option, end + 1
        work.first[u + 1] = end
    return touched


@leaf
def _side(work: _Work, touched: int, rest: float) -> float:
    total = 0.0
    for t in range(touched):
        total += min(max(work.left[t], 0.0), rest) * work.mass[t]
    return total / rest


@leaf
def _lower(point: _Point, work: _Work, size: int, touched: int, value: float, best: float) -> float:
    """Put the best thresholds found in ``chosen``, and return their cut's left-hand side.

    One threshold changes at a time: like an odometer, or in turn and keeping what helps.
    """
    combinations = 1.0
    for u in range(size):
        combinations *= work.first[u + 1] - work.first[u]
    exhaustive, rest, u, idle = combinations <= COMBINATIONS, value, 0, 0
    while u < size and idle < size:
        v = work.inside[u]
        wrapped = work.first[u] + work.digit[u] + 1 == work.first[u + 1]
        work.digit[u] = 0 if wrapped else work.digit[u] + 1
        new = work.chosen[v] if wrapped and not exhaustive else work.options[work.first[u] + work.digit[u]]
        for p in range(point.starts[v], point.starts[v + 1]):
            work.left[work.local[point.places[p]]] -= new - work.level[v]
        rest, work.level[v] = rest - (new - work.level[v]), new
        if wrapped:
            u, idle = (u + 1, 0) if exhaustive else ((u + 1) % size, idle + 1)
            continue
        u = 0 if exhaustive else u
        side = _side(work, touched, rest) if rest > 0 else best
        if side < best - 1e-12:
            best, idle = side, 0
            for w in range(size):
                work.chosen[work.inside[w]] = work.level[work.inside[w]]
    return best


@leaf
def _scan(
    table: Table, point: _Point, work: _Work, offsets: Ints, members: Ints, thresholds: Floats, sides: Floats
) -> None:
    _tally(table, point)
    for d in range(len(sides)):
        deviation = members[offsets[d] : offsets[d + 1]]
        size = _screen(table, point, work, deviation)
        if size:
            value = mark(table, deviation, work.member_at, True)
            touched = _gather(table, point, work, size, value, d)
            mark(table, deviation, work.member_at, False)
            side = _side(work, touched, value)
            if side < HOPELESS:
                sides[d] = _lower(point, work, size, touched, value, side)
                for k in range(offsets[d], offsets[d + 1]):
                    for s in range(table.vertices.shape[1]):
                        thresholds[k, s] = work.chosen[table.vertices[members[k], s]]


def _tightest(table: Table, support: Ints, x: Floats, offsets: Ints, members: Ints) -> tuple[Floats, Floats]:
    """The tightest cut found for each deviation ``members[offsets[d]:offsets[d + 1]]``.

    Returns each cut's left-hand side at x, which is violated below 1, and the thresholds of each member.
    """
    size, count = len(table.owner), len(support)
    starts, places = incidence(table, support)
    point = _Point(support, x, starts, places, np.zeros(size), np.zeros(size), np.zeros((size, size), bool))
    work = _Work(
        inside=np.zeros(size, np.int64),
        member_at=np.full(size, -1),
        seen=np.full(count, -1),
        local=np.zeros(count, np.uint32),
        left=np.zeros(count),
        mass=np.zeros(count),
        first=np.zeros(size + 1, np.int64),
        options=np.zeros(len(places) + size),
        digit=np.zeros(size, np.int64),
        level=np.zeros(size),
        chosen=np.zeros(size),
    )
    sides, thresholds = np.ones(len(offsets) - 1), np.zeros((len(members), table.vertices.shape[1]))
    _scan(table, point, work, offsets, members, thresholds, sides)
    return sides, thresholds


class ThresholdSeparator(Separator):
    name = "thresholds"

    def separate(self, this: CutRound) -> int:
        """Add the most violated cuts, spread over the vertices. Those on trial stay if they give one."""
        pool, table, larger = self.pool, self.pool.table, self.pool.larger(this.on_trial)
        single = np.concatenate(
            [table.internal[:0], *(own[: pool.parameters.tested_exchanges] for own in pool.ranked)]
        )
        sizes = np.append(np.ones(len(single), dtype=np.int64), np.fromiter(map(len, larger), np.int64))
        members = np.append(single, np.fromiter(chain.from_iterable(larger), np.int64))
        offsets = np.append(0, np.cumsum(sizes))
        sides, thresholds = _tightest(table, this.support, this.x, offsets, members)
        violated = np.flatnonzero(sides < 1 - pool.parameters.min_violation / sizes)
        rows = np.empty((this.most, len(this.columns)), dtype=np.float32)
        used, load = list[int](), [0] * len(table.owner)
        for d in violated[np.argsort(sides[violated], kind="stable")][: 5 * this.most].tolist():
            span = slice(offsets[d], offsets[d + 1])
            inside = [v for v in table.vertices[members[span]].ravel().tolist() if v != NONE]
            if len(used) < this.most and sum(load[v] for v in inside) < 2 * len(inside):
                for v in inside:
                    load[v] += 1
                write_row(table, this.columns, members[span], thresholds[span], rows[len(used)])
                this.add(rows[len(used)], Origin(members[span].copy(), thresholds[span].copy()))
                used.append(d)
        pool.remember(larger[d - len(single)] for d in used if d >= len(single))
        return len(used)
