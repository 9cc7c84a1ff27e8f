"""Chains without listing them: one column for each arc at each position of a chain.

This is the position-indexed formulation of Dickerson, Manlove, Plaut, Sandholm and Trimble (EC 2016).
The link u→v at position k uses v, needs the token (u, k - 1) and feeds the token (v, k).
"""

import numpy as np

from kepsolve.exchanges.columns import NONE, SHARED, Columns
from kepsolve.exchanges.listing import Scope, TooMany


def links(scope: Scope, most: int) -> Columns:
    """Links for every chain. Raises TooMany, also where a link cannot know if its chain keeps the rules.

    Where chains may cross agents, they get a second set of links with tokens of their own, so that
    the first set still says exactly what an agent makes internally.
    """
    shared, internal = scope.longest(chains=True)
    if shared and (not scope.graph.is_uniform or scope.graph.rules.chains_end_at_home):
        raise TooMany
    parts = _layer(scope, internal, False, most)
    return Columns.join(parts + _layer(scope, shared, True, most - sum(map(len, parts))))


def _layer(scope: Scope, longest: int, shared: bool, most: int) -> list[Columns]:
    graph = scope.graph
    usable = scope.arcs if shared else scope.arcs[graph.is_internal[scope.arcs]]
    parts: list[Columns] = []
    reached = graph.pool.ndd
    for position in range(longest - 1):
        arcs = usable[reached[graph.tail[usable]] & (graph.chain_limit[graph.head[usable]] > position + 1)]
        if (most := most - len(arcs)) < 0:
            raise TooMany
        tail, head, none = graph.tail[arcs], graph.head[arcs], np.full(len(arcs), NONE)
        entering = arcs[:, None] if position else np.column_stack([none, arcs])
        tokens = (2 * position + shared) * graph.size
        parts.append(
            Columns(
                head[:, None] if position else np.column_stack([tail, head]),
                entering,
                graph.gain[entering],
                np.full(len(arcs), SHARED) if shared else graph.owner[head],
                tokens - 2 * graph.size + tail if position else none,
                tokens + head,
            )
        )
        reached = np.bincount(head, minlength=graph.size) > 0
    return parts
