"""Chains without listing them: one column for each arc at each position of a chain.

This is the position-indexed formulation of Dickerson, Manlove, Plaut, Sandholm and Trimble (EC 2016).
The link u→v at position k uses v, needs the token (u, k - 1) and feeds the token (v, k).
"""

import numpy as np

from kepsolve.errors import InputError
from kepsolve.exchanges.columns import NONE, SHARED, Columns
from kepsolve.exchanges.graph import Graph
from kepsolve.exchanges.listing import MAX_EXCHANGES
from kepsolve.support.arrays import Flags


def links(graph: Graph, longest: int) -> Columns:
    """Links for every chain of 1 to ``longest`` transplants.

    Where chains may cross agents, they get a second set of links with tokens of their own, so that
    the first set still says exactly what an agent makes internally.
    """
    longest = min(longest, int((~graph.pool.ndd).sum()))
    parts = _layer(graph, longest, graph.internal_arcs, shared=False)
    if (graph.chain_arcs != graph.internal_arcs).any():
        parts += _layer(graph, longest, graph.chain_arcs, shared=True)
    return Columns.join(parts)


def _layer(graph: Graph, longest: int, usable: Flags, shared: bool) -> list[Columns]:
    pool = graph.pool
    parts: list[Columns] = []
    reached = pool.ndd
    for position in range(longest):
        arcs = np.flatnonzero(usable & reached[pool.tail])
        if sum(map(len, parts)) + len(arcs) > MAX_EXCHANGES // 2:
            raise InputError(
                f"the pool's chains need more than {MAX_EXCHANGES // 2:,} variables; lower --max-chain"
            )
        tail, head, gain = pool.tail[arcs], pool.head[arcs], graph.agent_units.arcs[arcs]
        tokens = (2 * position + shared) * graph.size
        parts.append(
            Columns(
                head[:, None] if position else np.column_stack([tail, head]),
                gain[:, None] if position else np.column_stack([0 * gain, gain]),
                graph.social_units.arcs[arcs],
                np.full(len(arcs), SHARED) if shared else pool.owner[head],
                tokens - 2 * graph.size + tail if position else np.full(len(arcs), NONE),
                tokens + head,
            )
        )
        reached = np.bincount(head, minlength=graph.size) > 0
    return parts
