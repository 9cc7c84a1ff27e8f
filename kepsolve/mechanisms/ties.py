"""The option ``ties``: a last objective, which chooses among the optimal plans of any mechanism."""

import numpy as np

from kepsolve.exchanges.linear import ArcSum, LinearExpression, WeightedSum, transplants
from kepsolve.model.method import Method
from kepsolve.problem import Problem

RANDOM_STEPS = 100
"""A random tie-break gives each arc a whole weight below this."""


def tie_break(problem: Problem, method: Method) -> list[LinearExpression]:
    """What ranks a mechanism's optima, if anything."""
    graph = problem.graph
    if method.ties is None:
        return []
    if method.ties == "random":
        draws = np.random.default_rng(method.seed).integers(RANDOM_STEPS, size=len(graph.head))
        return [ArcSum(graph, np.append(draws, 0))]
    internal = transplants(graph, internal=True)
    return [internal if method.ties == "internal" else WeightedSum((1, transplants(graph)), (-1, internal))]
