"""The threshold separator: for each known deviation, find the thresholds that make its cut most violated.

The thresholds are tried among the coefficients of the LP's support: all combinations if there are few, and
else by coordinate descent.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from kepsolve.mechanisms.maxrp.lp.node_lp import Origin
from kepsolve.mechanisms.maxrp.separators.base import Separator
from kepsolve.mechanisms.maxrp.separators.deviations import Deviations
from kepsolve.mechanisms.maxrp.separators.inequalities import coefficient, mark
from kepsolve.mechanisms.maxrp.separators.pool import CutRound
from kepsolve.mechanisms.maxrp.table import Table, incidence
from kepsolve.support.arrays import Flags, Floats, Ints
from kepsolve.support.compiled import compiled, leaf

COMBINATIONS = 150
"""Thresholds are enumerated up to this many combinations."""
HOPELESS = 1.4
"""A deviation whose vertices are paid this many times its value hardly ever has a violated cut."""
MAX_LOAD = 2
"""A round takes no cut whose vertices are already in so many of its cuts, on average."""
AGEING = 0.002
"""For each round without a cut, a deviation rests as if its left-hand side were so much higher."""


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
    ``seen`` has the number of the last deviation that each exchange touched, and at its end the present one.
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
def _gather(table: Table, point: _Point, work: _Work, size: int, value: float) -> int:
    """List the exchanges that touch U, and the thresholds worth trying. Returns how many touch."""
    touched, stamp = 0, work.seen[-1] + 1
    work.seen[-1] = stamp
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


@partial(compiled, _nrt=False, no_cpython_wrapper=True)
def _tightest(table: Table, point: _Point, work: _Work, members: Ints) -> float:
    """The least left-hand side found among the deviation's cuts, with its thresholds in ``work.chosen``.

    The cut is violated if that is below 1.
    """
    size = _screen(table, point, work, members)
    if not size:
        return HOPELESS
    value = mark(table, members, work.member_at, True)
    touched = _gather(table, point, work, size, value)
    mark(table, members, work.member_at, False)
    side = _side(work, touched, value)
    return _lower(point, work, size, touched, value, side) if side < HOPELESS else HOPELESS


@leaf
def _test(
    table: Table,
    point: _Point,
    work: _Work,
    single: Ints,
    known: Deviations,
    now: int,
    rest: float,
    sides: Floats,
) -> None:
    """Fill in the left-hand sides: those of the known deviations, and then those of the single exchanges.

    A known one that is far from giving a cut is not tested for a while, unless ``rest`` is 0.
    """
    for d in range(len(sides)):
        k, sides[d] = d - len(known.sizes), HOPELESS
        if k >= 0 or (known.sizes[d] and (known.due[d] <= now or rest == 0)):
            sides[d] = _tightest(
                table, point, work, single[k : k + 1] if k >= 0 else known.members[d][: known.sizes[d]]
            )
            if k < 0 and sides[d] >= 1:
                known.due[d] = now + int(rest * (sides[d] - 1 + AGEING * (now - known.last_used[d])))


@leaf
def _choose(
    table: Table, point: _Point, work: _Work, members: Ints, load: Ints, chosen: Ints, thresholds: Floats
) -> bool:
    """Write out a deviation and its thresholds, unless its vertices are in too many of this round's cuts."""
    crowding = 0
    for y in members:
        for v in table.vertices[y]:
            crowding += load[v] - MAX_LOAD if v >= 0 else 0
    if crowding < 0:
        _tightest(table, point, work, members)
        for k, y in enumerate(members):
            chosen[k] = y
            for s, v in enumerate(table.vertices[y]):
                thresholds[k, s], load[v] = work.chosen[v], load[v] + 1
    return crowding < 0


@compiled
def _best_cuts(
    table: Table,
    support: Ints,
    x: Floats,
    single: Ints,
    known: Deviations,
    now: int,
    rest: float,
    min_violation: float,
    most: int,
) -> tuple[Ints, Floats]:
    """Up to so many of the most violated cuts, spread over the vertices: their members and thresholds."""
    size, count, width = len(table.owner), len(support), table.vertices.shape[1]
    starts, places = incidence(table, support)
    point = _Point(
        support, x, starts, places, np.zeros(size), np.zeros(size), np.zeros((size, size), np.bool_)
    )
    work = _Work(
        np.full(size, 0),
        np.full(size, -1),
        np.full(count + 1, 0),
        np.zeros(count, np.uint32),
        np.zeros(count),
        np.zeros(count),
        np.full(size + 1, 0),
        np.zeros(len(places) + size),
        np.full(size, 0),
        np.zeros(size),
        np.zeros(size),
    )
    _tally(table, point)
    first_single = len(known.sizes)
    sides, violated = np.zeros(first_single + len(single)), np.full(first_single + len(single), 0)
    _test(table, point, work, single, known, now, rest, sides)
    found, longest = 0, 1
    for d in range(len(sides)):
        length = known.sizes[d] if d < first_single else 1
        if sides[d] < 1 and sides[d] < 1 - min_violation / length:
            violated[found], found, longest = d, found + 1, max(longest, length)
    chosen, thresholds = np.full((most, longest), -1), np.zeros((most, longest, width))
    load, used = np.full(size, 0), 0
    for _ in range(min(found, 5 * most)):
        if used == most:
            break
        d = violated[0]
        for t in range(found):
            d = violated[t] if sides[violated[t]] < sides[d] else d
        sides[d], is_known = HOPELESS, d < first_single
        members = known.members[d][: known.sizes[d]] if is_known else single[d - first_single :][:1]
        if _choose(table, point, work, members, load, chosen[used], thresholds[used]):
            used += 1
            if is_known:
                known.last_used[d] = now
    return chosen[:used], thresholds[:used]


class ThresholdSeparator(Separator):
    name = "thresholds"

    def separate(self, this: CutRound) -> int:
        pool, table, p = self.pool, self.pool.table, self.pool.parameters
        single = np.concatenate([table.internal[:0], *(own[: p.tested_exchanges] for own in pool.ranked)])
        rest = 0.0 if this.is_integer else float(p.rest)
        members, thresholds = _best_cuts(
            table, this.support, this.x, single, pool.known, pool.now, rest, p.min_violation, this.most
        )
        for k, size in enumerate((members >= 0).sum(axis=1).tolist()):
            this.add_threshold_cut(table, Origin(members[k, :size], thresholds[k, :size]))
        return len(members)
