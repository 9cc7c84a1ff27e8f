"""A store of deviations as plain arrays, which is the form that compiled loops can read."""

from typing import NamedTuple

import numpy as np

from kepsolve.support.arrays import Ints
from kepsolve.support.compiled import compiled


class Deviations(NamedTuple):
    """Deviation d consists of the columns ``members[d, :sizes[d]]``. A place with size 0 is empty.

    Time is counted in rounds of separation. ``keys[d]`` is a hash of the members, ``last_used[d]`` the time
    at which the deviation was found or last gave a cut, and ``due[d]`` the time of its next test.
    """

    members: Ints
    sizes: Ints
    keys: Ints
    last_used: Ints
    due: Ints

    @classmethod
    def empty(cls, places: int, most_members: int) -> "Deviations":
        members = np.zeros((places, most_members), dtype=np.int64)
        return cls(members, *np.zeros((4, places), dtype=np.int64))


@compiled
def store(known: Deviations, found: Ints, now: int) -> None:
    """Add the rows of ``found``, which are padded with -1, in place of those longest out of use."""
    for row in found:
        size = key = 0
        while size < len(row) and row[size] >= 0:
            mixed = (row[size] + 1) * 0x1E3779B97F4A7C15
            key, size = key + (mixed ^ (mixed >> 29)) * 0x3F58476D1CE4E5B9, size + 1
        place = 0
        for d in range(len(known.keys)):
            if known.keys[d] == key:
                place = d
                break
            if known.last_used[d] < known.last_used[place]:
                place = d
        for k in range(size):
            known.members[place, k] = row[k]
        known.sizes[place], known.keys[place], known.due[place] = size, key, 0
        known.last_used[place] = max(known.last_used[place], now)


def padded(found: list[tuple[int, ...]]) -> Ints:
    """Deviations as the rows that `store` takes."""
    rows = np.full((len(found), max(map(len, found), default=0)), -1)
    for row, members in zip(rows, found, strict=True):
        row[: len(members)] = members
    return rows
