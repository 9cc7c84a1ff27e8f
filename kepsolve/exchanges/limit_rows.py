"""The rules' limits as linear inequalities in whole numbers."""

import math

import numpy as np

from kepsolve.exchanges.graph import Graph
from kepsolve.exchanges.linear import ArcSum
from kepsolve.model.limits import Limit


def inequalities(graph: Graph, limit: Limit) -> list[tuple[ArcSum, int]]:
    """Expressions, each with the least that it may total. Those that every plan meets are left out."""
    steps, step = graph.limited[limit.sum]
    if limit.agent is not None:
        owned = (graph.pool.owner == graph.pool.agents.index(limit.agent)).astype(np.int32)
        given, received = owned[graph.tail], owned[graph.head]
        factor = {"given": given, "received": received, "net": given - received}[str(limit.side)]
        steps = steps * np.pad(factor, (0, 1))
    found = []
    for sign, end in zip((1, -1), limit.ends, strict=True):
        if end is not None:
            expression, least = ArcSum(graph, sign * steps), math.ceil(sign * end / step)
            if least > expression.least:
                found.append((expression, min(least, expression.most + 1)))
    return found
