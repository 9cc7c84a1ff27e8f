"""The valid inequalities of a deviation: lifted subset rejection constraints, with thresholds.

docs/algorithm.md proves them valid.

A deviation Y is a set of disjoint internal exchanges of one agent, on vertices U and of value b. It is
given as its ``members``: column numbers of the table.

The cuts speak only of what one agent can make and of what that is worth to it. They assume that members
are exchanges which the rules allow it, that its values are never negative, and that no side constraint binds
a rejection. So they hold for every objective, beside any side constraints, and for values that are no sum
over arcs.
"""

import numpy as np

from kepsolve.mechanisms.maxrp.table import MAX_INNER, Table
from kepsolve.support.arrays import Floats, Ints
from kepsolve.support.compiled import compiled, leaf


@leaf
def mark(table: Table, members: Ints, member_at: Ints, on: bool) -> float:
    """Note (or forget) which member holds each vertex of U. Returns b."""
    value = 0.0
    for y in members:
        value += table.pay[y, 0]
        for s in range(table.vertices.shape[1]):
            if table.vertices[y, s] >= 0:
                member_at[table.vertices[y, s]] = y if on else -1
    return value


@leaf
def coefficient(table: Table, column: int, member_at: Ints) -> float:
    """a(e) in the cut Σ a(e)·x(e) ≥ b: the smaller of two things that e can cost the deviating agent.

    The first is e's value less that of an exchange on the vertices that e frees outside U: valid because
    the agent can make that exchange too. The second is the value of the members that e touches: valid
    because leaving those members out, and keeping e, is a deviation as well.
    """
    touched, slots, pay, agent = 0.0, 0, 0.0, -1
    for s in range(table.vertices.shape[1]):
        v = table.vertices[column, s]
        y = member_at[v]
        if y >= 0:
            slots |= 1 << min(s, 62)
            pay, agent, seen = table.pay[column, s], table.owner[v], False
            for earlier in range(s):
                seen |= member_at[table.vertices[column, earlier]] == y
            touched += 0.0 if seen else table.pay[y, 0]
    reused = 0.0
    for k in range(MAX_INNER):
        is_free = (table.inner_slots[column, k] & slots == 0) & (table.inner_owner[column, k] == agent)
        reused = max(reused, table.inner[column, k] * is_free)
    return max(0.0, min(pay - reused, touched))


@compiled
def write_row(table: Table, columns: Ints, members: Ints, thresholds: Floats, out: Floats) -> None:
    """The threshold cut Σ clip(a(e) - t(e), 0, R)·x(e) ≥ R with R = b - Σ t(v), divided by R and rounded up.

    Valid because a solution covers each vertex at most once, so that its exchanges subtract at most Σ t(v)
    from b. ``thresholds`` holds t for the members' vertices, slot by slot.
    """
    width = table.vertices.shape[1]
    member_at, level = np.full(len(table.owner), -1), np.zeros(len(table.owner))
    rest = mark(table, members, member_at, True)
    for k in range(len(members)):
        for s in range(width):
            level[table.vertices[members[k], s]] = thresholds[k, s]
            rest -= thresholds[k, s]
    touching, count = np.full(len(columns) + 1, 0), 0
    for j in range(len(columns)):  # Without a branch, since none could be predicted.
        highest = -1
        for s in range(width):
            highest = max(highest, member_at[table.vertices[np.uint64(columns[j]), s]])
        out[j], touching[count] = 0.0, j
        count += highest >= 0
    for j in touching[:count]:
        column = int(columns[j])
        left = coefficient(table, column, member_at)
        for s in range(width):
            left -= level[table.vertices[column, s]]
        out[j] = max(0.0, min(1.0, left / rest * (1 + 2e-7)))
