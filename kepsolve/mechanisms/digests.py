"""Digests by which another process, or a later run, recognises a problem or a subproblem."""

import hashlib
import json
from weakref import WeakKeyDictionary

import numpy as np

from kepsolve.exchanges.function_values import FunctionGraph
from kepsolve.exchanges.graph import Graph
from kepsolve.exchanges.linear import ArcSum, Level, LinearExpression, WeightedSum
from kepsolve.packing.subproblem import Subproblem
from kepsolve.problem import Problem
from kepsolve.support.arrays import Ints

_OF_GRAPHS: WeakKeyDictionary[Graph, str] = WeakKeyDictionary()


def digest(*data: object) -> str:
    """Of JSON data, in which there may be arrays."""

    def plain(other: object) -> object:
        if isinstance(other, np.ndarray) and other.dtype != object:
            numbers = np.ascontiguousarray(other, "<f8" if other.dtype.kind == "f" else "<i8")
            return hashlib.sha256(numbers.tobytes()).hexdigest()
        return other.tolist() if isinstance(other, np.ndarray | np.generic) else str(other)

    return hashlib.sha256(json.dumps(data, sort_keys=True, default=plain).encode()).hexdigest()[:32]


def _function_values(problem: Problem) -> list[Ints]:
    """The rules give only the name of a user's function, and its code may have changed."""
    if not isinstance(graph := problem.graph, FunctionGraph):
        return []
    exchanges = graph.tabulate(graph.exchanges.paths(np.arange(len(graph.exchanges))))
    return [expression.of(exchanges) for expression in (*problem.levels, *problem.gains)]


def problem_digest(problem: Problem) -> str:
    """Of the pool and the rules. The order of the vertices counts, since plans refer to them by number."""
    if (graph := problem.graph) not in _OF_GRAPHS:
        pool, details = graph.pool, graph.pool.details
        attributes = details.donor_attributes, details.recipient_attributes
        _OF_GRAPHS[graph] = digest(
            [pool.ids, pool.agents, pool.owner, pool.ndd],
            [details.donor_vertex, details.donor, details.head, dict(details.columns)],
            [{name: list(values) for name, values in each.items()} for each in attributes],
            [graph.binding.usable, graph.gain, _function_values(problem)],
        )
    return digest(_OF_GRAPHS[graph], problem.rules.to_dict(), problem.scope.vertices)


def _definition(expression: LinearExpression) -> object:
    if isinstance(expression, Level):
        return expression.name
    if isinstance(expression, ArcSum):
        return type(expression).__name__, expression.values, expression.recipients, expression.internal
    if isinstance(expression, WeightedSum):
        return [(factor, _definition(term)) for factor, term in expression.terms]
    raise NotImplementedError


def subproblem_digest(problem: Problem, subproblem: Subproblem) -> str | None:
    """Of all that its optimum depends on, or None if it has an expression of an unknown kind."""
    try:
        rows = [(_definition(expression), least) for expression, least in subproblem.rows]
        return digest(problem_digest(problem), _definition(subproblem.objective), rows)
    except NotImplementedError:
        return None
