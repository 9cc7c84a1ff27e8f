"""The model's columns as plain arrays, which is the form that compiled loops can read."""

from typing import NamedTuple

import numpy as np

from kepsolve.support.arrays import Floats, Ints
from kepsolve.support.compiled import compiled

MAX_INNER = 3
"""The table knows so many exchanges inside a column. Missing further ones only weakens the cuts."""


class Table(NamedTuple):
    """Column j uses ``vertices[j]``, and is worth ``pay[j, s]`` to the owner of the vertex in slot s.

    A column may hold lesser internal exchanges on some of its own vertices. The k-th most valuable of these
    is worth ``inner[j, k]`` (0 if there is none) to the agent ``inner_owner[j, k]``, and uses the slots in
    the bit mask ``inner_slots[j, k]``. ``internal`` lists the internal columns that are worth something to
    their owner, of which every deviation is made. ``owner`` has a spare last entry for padding.
    """

    vertices: Ints
    pay: Floats
    inner: Floats
    inner_slots: Ints
    inner_owner: Ints
    internal: Ints
    owner: Ints


@compiled
def incidence(table: Table, columns: Ints) -> tuple[Ints, Ints]:
    """For each vertex v, ``places[starts[v]:starts[v + 1]]`` are the places in ``columns`` that use it."""
    starts = np.zeros(len(table.owner) + 1, np.int64)
    for column in columns:
        for v in table.vertices[column]:
            if v >= 0:
                starts[v + 2] += 1
    for v in range(2, len(starts)):
        starts[v] += starts[v - 1]
    places = np.empty(starts[-1], np.int64)
    for place in range(len(columns)):
        for v in table.vertices[columns[place]]:
            if v >= 0:
                places[starts[v + 1]] = place
                starts[v + 1] += 1
    return starts, places
