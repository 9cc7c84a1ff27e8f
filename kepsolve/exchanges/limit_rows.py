"""The rules' limits as linear inequalities in whole numbers."""

import math
from fractions import Fraction

import numpy as np

from kepsolve.exchanges.graph import Graph
from kepsolve.exchanges.linear import ArcSum
from kepsolve.model.limits import Limit
from kepsolve.support.arrays import Ints


def summed(graph: Graph, limit: Limit) -> tuple[Ints, Fraction]:
    """What each arc adds to the limit's total, in whole steps, and the size of a step."""
    steps, step = graph.limited[limit.sum]
    if limit.agent is not None:
        owned = (graph.pool.owner == graph.pool.agents.index(limit.agent)).astype(np.int32)
        given, received = owned[graph.tail], owned[graph.head]
        factor = {"given": given, "received": received, "net": given - received}[str(limit.side)]
        steps = steps * np.pad(factor, (0, 1))
    return steps, step


def inequalities(graph: Graph, limit: Limit) -> list[tuple[ArcSum, int]]:
    """Expressions, each with the least that it may total. Those that every plan meets are left out."""
    steps, step = summed(graph, limit)
    found = []
    for sign, end in zip((1, -1), limit.ends, strict=True):
        if end is not None:
            expression, least = ArcSum(graph, sign * steps), math.ceil(sign * end / step)
            if least > expression.least:
                found.append((expression, min(least, expression.most + 1)))
    return found
