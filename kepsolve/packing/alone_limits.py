"""Limits with ``at_least = "alone"``: an agent's total must reach the most that it could have by itself."""

import copy
from dataclasses import replace
from fractions import Fraction

from kepsolve.exchanges.limit_rows import summed
from kepsolve.exchanges.linear import ArcSum
from kepsolve.exchanges.listing import Scope
from kepsolve.model.binding import Binding
from kepsolve.model.limits import ALONE, Limit
from kepsolve.packing import routes
from kepsolve.packing.parameters import PackingParameters
from kepsolve.packing.subproblem import Subproblem
from kepsolve.support.clock import NO_LIMIT


class AloneLimits:
    """Works those totals out for the parts of one pool. A mechanism knows only the reported pairs."""

    def __init__(self, parameters: PackingParameters) -> None:
        self._parameters = parameters
        self._known: dict[tuple[Limit, bytes], Fraction] = {}

    def binding(self, scope: Scope) -> Binding:
        """The graph's binding, or a copy in which such limits know their totals among these vertices."""
        binding = scope.graph.binding
        if any(limit.at_least == ALONE for limit in binding.limits):
            binding = copy.copy(binding)
            binding.limits = [
                replace(limit, alone=self._most(scope, limit)) if limit.at_least == ALONE else limit
                for limit in binding.limits
            ]
        return binding

    def _most(self, scope: Scope, limit: Limit) -> Fraction:
        graph = scope.graph
        own = scope.within(graph.pool.owner == graph.pool.agents.index(limit.agent))
        if (key := (limit, own.vertices.tobytes())) not in self._known:
            steps, step = summed(graph, limit)
            source = routes.source(own, NO_LIMIT, self._parameters, with_links=True)
            self._known[key] = step * source.optimum(Subproblem(ArcSum(graph, steps)), NO_LIMIT)[1]
        return self._known[key]
