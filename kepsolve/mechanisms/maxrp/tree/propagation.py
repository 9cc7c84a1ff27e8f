"""Domain propagation: ruling out columns by the subset rejection constraints of single internal exchanges."""

import numpy as np

from kepsolve.mechanisms.maxrp.table import Table
from kepsolve.support.arrays import Flags, Ints
from kepsolve.support.compiled import compiled


@compiled
def propagate(table: Table, columns: Ints, allowed: Flags, required: Flags) -> None:
    """Clear ``allowed`` for the columns that pay a vertex too little, and set ``required`` for vertices.

    The exchanges that touch an internal exchange y must be worth w(y) to its owner. So each vertex of y
    needs an exchange that is worth w(y) less the most that y's other vertices can still be paid. That
    assumes only that an agent's values are never negative. It holds under any objective and side constraint.
    """
    width = table.vertices.shape[1]
    changed = True
    while changed:
        most, need = np.zeros(len(table.owner)), np.zeros(len(table.owner))
        for j in range(len(columns)):
            if allowed[j]:
                for s in range(width):
                    v = table.vertices[columns[j], s]
                    most[v] = max(most[v], table.pay[columns[j], s])
        for y in table.internal:
            short = table.pay[y, 0]
            for s in range(width):
                short -= most[table.vertices[y, s]]
            for s in range(width):
                v = table.vertices[y, s]
                if v >= 0 and short + most[v] > need[v]:
                    need[v], required[v] = short + most[v], True
        changed = False
        for j in range(len(columns)):
            if allowed[j]:
                for s in range(width):
                    if table.pay[columns[j], s] < need[table.vertices[columns[j], s]]:
                        allowed[j], changed = False, True
