"""Presolve: dropping the exchanges that no best rejection-proof plan needs."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from kepsolve.exchanges.columns import NONE, SHARED, Columns
from kepsolve.exchanges.linear import LinearExpression
from kepsolve.mechanisms.maxrp.table import MAX_INNER, Table
from kepsolve.support.arrays import Flags, Floats, Ints

RIVALS = 12
"""A column is compared with this many better-ranked columns on the same vertices."""


def _subsets(width: int, least: int) -> list[tuple[int, ...]]:
    """The slots on which to look for an exchange inside another. Missing some only weakens the cuts."""
    if width <= 4:
        return [slots for size in range(least, width + 1) for slots in combinations(range(width), size)]
    return [tuple(range(size)) for size in range(2, width + 1)] + [(s, s + 1) for s in range(1, width - 1)]


def _sets(vertices: Ints, width: int) -> Ints:
    padded = np.pad(vertices, ((0, 0), (0, width - vertices.shape[1])), constant_values=NONE)
    return np.sort(padded, axis=1)


def _inner(columns: Columns, keys: Ints, subsets: list[tuple[int, ...]]) -> Floats:
    width = columns.vertices.shape[1]
    own = columns[columns.agent != SHARED]
    inner = np.zeros((len(columns), len(subsets)))
    if not len(own):
        return inner
    hashes, value = keys[own.vertices].sum(axis=1), own.total_gain
    order = np.lexsort((-value, hashes))
    hashes = hashes[order]
    for k, slots in enumerate(subsets):
        part = columns.vertices[:, slots]
        wanted = keys[part].sum(axis=1)
        place = np.minimum(hashes.searchsorted(wanted), len(own) - 1)
        hit = np.flatnonzero(hashes[place] == wanted)
        match = order[place[hit]]
        same = (_sets(part[hit], width) == _sets(own.vertices[match], width)).all(axis=1)
        inner[hit[same], k] = value[match[same]]
    return inner


def _dominated(columns: Columns, levels: Ints, pay: Ints, keys: Ints) -> Flags:
    """Columns that another one on the same vertices matches in every given expression and for every agent.

    Swapping in the other one touches the same sets U and lowers no value, so it keeps every subset rejection
    constraint. The values need not be sums over arcs. It assumes that every objective and side constraint
    is among the expressions (more is better in each), or depends on the vertices alone.
    """
    hashes = keys[columns.vertices].sum(axis=1)
    order = np.lexsort((-columns.total_gain, *-levels[::-1], hashes))
    slots = np.argsort(columns.vertices, axis=1)
    sets, values = (np.take_along_axis(array, slots, axis=1) for array in (columns.vertices, pay))
    dominated = np.zeros(len(columns), dtype=bool)
    for distance in range(1, RIVALS + 1):
        first, second = order[:-distance], order[distance:]
        twins = np.flatnonzero((hashes[first] == hashes[second]) & ~dominated[second])
        first, second = first[twins], second[twins]
        no_better = ((sets[first] == sets[second]) & (values[first] >= values[second])).all(axis=1)
        no_better &= (levels[:, first] >= levels[:, second]).all(axis=0)
        dominated[second[no_better]] = True
    return dominated


def presolve(columns: Columns, owner: Ints, expressions: Sequence[LinearExpression]) -> tuple[Columns, Table]:
    """Drop the dominated columns, and those that an agent would trade for an internal exchange inside them.

    The agent would reject every plan with one of the latter, whatever the objectives and side constraints
    make of it. The inner exchange is one of the columns, so it keeps the agent's own limits.
    """
    owner = np.append(owner, NONE).astype(np.int32)
    keys = np.append(np.random.default_rng(0).integers(1 << 48, size=len(owner) - 1), 0)
    owners = owner[columns.vertices]
    pay = np.zeros(owners.shape, dtype=np.int64)
    for slot in range(owners.shape[1]):
        pay += (owners == owners[:, [slot]]) * columns.gains[:, [slot]]
    keep = ~_dominated(columns, np.array([each.of(columns) for each in expressions]), pay, keys)
    columns, pay = columns[keep], pay[keep]
    subsets = _subsets(owners.shape[1], int(columns.size.min(initial=2)))
    leads = np.array([slots[0] for slots in subsets])
    inner = _inner(columns, keys, subsets)
    keep = np.asarray((inner <= pay[:, leads]).all(axis=1))
    columns, pay, inner = columns[keep], pay[keep], inner[keep]
    inner *= np.array([len(slots) for slots in subsets]) < columns.size[:, None]  # Not the column itself.
    inner = np.pad(inner, ((0, 0), (0, MAX_INNER)))
    best = np.argsort(-inner, axis=1, kind="stable")[:, :MAX_INNER]
    masks = np.array([sum({1 << min(slot, 62) for slot in slots}) for slots in subsets] + [0] * MAX_INNER)
    lead = np.take_along_axis(columns.vertices, np.append(leads, [0] * MAX_INNER)[best], axis=1)
    return columns, Table(
        np.ascontiguousarray(columns.vertices, dtype=np.int32),
        pay.astype(np.float64),
        np.take_along_axis(inner, best, axis=1),
        masks[best],
        owner[lead],
        np.flatnonzero((columns.agent != SHARED) & (columns.total_gain > 0)),
        owner,
    )
