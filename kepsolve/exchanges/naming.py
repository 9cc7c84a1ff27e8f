"""Between plans of numbers and solutions of ids."""

import math
from collections.abc import Sequence
from itertools import product

import numpy as np

from kepsolve.exchanges.columns import NONE, Path, Plan
from kepsolve.exchanges.graph import Graph
from kepsolve.exchanges.linear import LinearExpression
from kepsolve.model.check import feasible
from kepsolve.model.results import Exchange, Solution

# Up to so many ways to pick an exchange's donors are all compared. Beyond it, they are picked in turn.
FEW_WAYS = 5000


def exchange_of(graph: Graph, path: Path) -> Exchange:
    pool, details = graph.pool, graph.pool.details
    is_chain = path.arcs[0] == NONE
    arcs = path.arcs[1:] + (() if is_chain else path.arcs[:1])
    named = pool.donors is not None
    donors = tuple(details.donor_ids[details.donor[a]] for a in arcs) if named else None
    return Exchange("chain" if is_chain else "cycle", tuple(pool.ids[v] for v in path.vertices), donors)


def spelled(graph: Graph, plan: Plan) -> Solution:
    return tuple(exchange_of(graph, path) for path in sorted(plan))


def _preferred(
    graph: Graph, vertices: tuple[int, ...], choices: list[list[int]], ranking: Sequence[LinearExpression]
) -> Path:
    """The donors that the objectives prefer, and among those the agents."""

    def best(options: list[list[int]]) -> Path:
        paths = [Path(vertices, arcs) for arcs in product(*options)]
        if len(paths) == 1:
            return paths[0]
        columns = graph.tabulate(paths)
        values = [columns.total_gain, *(expression.of(columns) for expression in reversed(ranking))]
        return paths[int(np.lexsort(-np.array(values))[0])]

    if math.prod(map(len, choices)) <= FEW_WAYS:
        return best(choices)
    path = Path(vertices, tuple(arcs[0] for arcs in choices))
    for slot in [*range(len(choices))] * 2:
        path = best([choices[s] if s == slot else [arc] for s, arc in enumerate(path.arcs)])
    return path


def numbered(graph: Graph, solution: Solution, ranking: Sequence[LinearExpression]) -> Plan:
    """Where the solution names no donor, the best one gives. Raises an InputError if it is infeasible."""
    paths = []
    for exchange, leaving in zip(solution, feasible(graph.binding, solution), strict=True):
        vertices = tuple(graph.pool.index[name] for name in exchange.vertices)
        is_chain = exchange.kind == "chain"
        entering = [[NONE], *leaving] if is_chain else leaving[-1:] + leaving[:-1]
        k = 0 if is_chain else vertices.index(min(vertices))
        paths.append(_preferred(graph, vertices[k:] + vertices[:k], entering[k:] + entering[:k], ranking))
    return tuple(sorted(paths))
