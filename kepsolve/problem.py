"""A pool under given rules, in the solver's terms, with all that its solves have in common."""

import copy
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from kepsolve.errors import KepsolveError
from kepsolve.exchanges import listing
from kepsolve.exchanges.columns import Columns, Plan, covered
from kepsolve.exchanges.function_values import gain_of, graph_of, level_of
from kepsolve.exchanges.graph import Graph
from kepsolve.exchanges.limit_rows import inequalities
from kepsolve.exchanges.linear import LinearExpression, transplants
from kepsolve.exchanges.naming import numbered, spelled
from kepsolve.model.binding import Binding
from kepsolve.model.method import Method
from kepsolve.model.pool import Pool
from kepsolve.model.results import Result, Solution
from kepsolve.model.rules import Rules, summed_objectives
from kepsolve.packing import routes
from kepsolve.packing.alone_limits import AloneLimits
from kepsolve.packing.column_source import ColumnSource
from kepsolve.packing.listed import ListedColumns
from kepsolve.packing.parameters import DEFAULTS, PackingParameters
from kepsolve.packing.subproblem import SideConstraint, Subproblem
from kepsolve.support.arrays import Flags
from kepsolve.support.clock import NO_LIMIT, Clock

if TYPE_CHECKING:
    from kepsolve.packing.most_transplants import MostTransplants


@dataclass(frozen=True)
class Alone:
    """An agent's best internal solution: its value β, and its plan."""

    value: int
    plan: Plan


class Problem:
    """Exchanges are listed once, on first use, and proven results are remembered.

    Attributes:
        binding: The rules, bound to the pool.
        levels: The programme's ranked objectives, without ``credits``.
        gains: Each agent's value.
        required: The vertices that must get a transplant.
        limit_rows: For each of the rules' limits, the side constraints that stand for it.
        constraints: Side constraints on a mechanism's plan. Like ``required``, they bind no rejection.
        accepted: Agents, each with the exchanges of a plan that involve it, which it is proven not to reject.
    """

    def __init__(
        self, pool: Pool, rules: Rules, parameters: PackingParameters = DEFAULTS, graph: Graph | None = None
    ) -> None:
        self.graph, self.parameters = graph or graph_of(Binding(pool, rules)), parameters
        self.pool, self.rules = self.graph.pool, self.graph.rules
        self.agents = range(len(pool.agents))
        self.levels = [level_of(self.graph, name) for name in summed_objectives(self.rules)]
        self.gains = [gain_of(self.graph, agent) for agent in self.agents]
        self._alone_limits = AloneLimits(parameters)
        self._limit_to(np.ones(self.graph.size, dtype=bool), None)
        self._add_limits(())

    def _add_limits(self, further: tuple[SideConstraint, ...]) -> None:
        self.limit_rows = {
            limit: [SideConstraint(*row) for row in inequalities(self.graph, limit)]
            for limit in self.binding.limits
        }
        self.constraints = tuple(row for rows in self.limit_rows.values() for row in rows) + further

    def _limit_to(self, vertices: Flags, whole: "Problem | None") -> None:
        self.scope, self._whole = listing.Scope(self.graph, vertices), whole
        self.binding = self._alone_limits.binding(self.scope)
        self.required = [v for v in self.binding.required if vertices[v]]
        self.results: dict[Method, Result] = {}
        self.accepted: set[tuple[int, Plan]] = set()
        self._sources: dict[bool, ColumnSource] = {}
        self._internal: dict[int, ColumnSource] = {}
        self._alone: dict[int, Alone] = {}
        self._most_transplants: dict[int | None, MostTransplants] = {}

    def restricted(self, keep: Flags) -> "Problem":
        """The problem on the flagged vertices only. They keep their numbers."""
        part = copy.copy(self)
        part._limit_to(keep & self.scope.vertices, self)
        if part.binding.limits != self.binding.limits:  # An agent can do less alone with fewer pairs.
            part._add_limits(self.constraints[sum(map(len, self.limit_rows.values())) :])
        return part

    def constrained(self, *constraints: SideConstraint) -> "Problem":
        """The problem with further side constraints. It shares the lists and the agents' own optima."""
        if self.graph.drops_arcs and not all(row.expression.is_by_vertex for row in constraints):
            raise KepsolveError("internal error: a side constraint may need arcs that the graph has dropped")
        other = copy.copy(self)
        other.constraints, other.results = self.constraints + constraints, {}
        other._sources, other._internal, other._whole = self._sources, self._internal, self._whole
        return other

    def __getstate__(self) -> dict[str, Any]:
        """A copy, as for another process, lists the exchanges for itself."""
        return vars(self) | {"_whole": None, "_sources": {}, "_internal": {}, "results": {}}

    def serving(self, recipients: list[int]) -> LinearExpression:
        """How many of these recipients get a transplant."""
        return transplants(self.graph, np.isin(np.arange(self.graph.size), recipients))

    def owned(self, agent: int) -> Flags:
        flags: Flags = self.pool.owner == agent
        return flags

    @cached_property
    def is_small(self) -> bool:
        return len(self.graph.useful) <= self.parameters.small_pool_arcs

    @property
    def is_shared(self) -> bool:
        """Whether some exchange may be shared."""
        return max(self.scope.longest(chains=chains)[0] for chains in (False, True)) > 1

    @property
    def is_aligned(self) -> bool:
        """Whether the best plans in the first objective are just those that give each agent its β.

        That takes one kind of value for all, no shared exchange, and nothing that binds the mechanism alone.
        """
        values = {self.rules.of(name).value for name in self.pool.agents}
        is_plain = self.levels[0].is_additive and self.graph.is_additive
        is_free = not (self.required or self.constraints or self.is_shared)
        return is_plain and is_free and values == {self.rules.objectives[0]}

    def source(self, clock: Clock = NO_LIMIT, serving: Iterable[LinearExpression] = ()) -> ColumnSource:
        """All exchanges, in a form that suits the problem's expressions and those of ``serving``."""
        expressions = [*self.levels, *self.gains, *(row.expression for row in self.constraints), *serving]
        with_links = all(expression.is_additive for expression in expressions)
        if with_links not in self._sources and self._whole and self.is_small:
            self._sources[with_links] = self._whole.source(clock, expressions).within(self.scope.vertices)
        elif with_links not in self._sources:
            self._sources[with_links] = routes.source(
                self.scope, clock, self.parameters, with_links=with_links
            )
        return self._sources[with_links].afresh()

    def listed(self, clock: Clock, most: int) -> Columns | None:
        """All exchanges whole, or None if there are more than about so many."""
        source = self.source(clock)
        if isinstance(source, ListedColumns) and not source.columns.has_links:
            return source.columns
        if isinstance(source, ListedColumns) or most > self.parameters.max_listed:
            return routes.whole(self.scope, clock, most)
        return None

    def internal(self, agent: int, clock: Clock = NO_LIMIT) -> ColumnSource:
        """The agent's internal exchanges."""
        if agent not in self._internal:
            whole = self.source(clock) if self.is_small else None
            if isinstance(whole, ListedColumns):
                self._internal[agent] = whole.only(whole.columns.agent == agent)
            else:
                own, additive = self.scope.within(self.owned(agent)), self.graph.is_additive
                self._internal[agent] = routes.source(own, clock, self.parameters, with_links=additive)
        return self._internal[agent].afresh()

    def most_transplants(self, clock: Clock, agent: int | None = None) -> "MostTransplants | None":
        """The shortcut for very large pools, on all vertices or on an agent's. None if they have few arcs."""
        scope, enough = self.scope, self.parameters.assignment_arcs
        if agent is None or not (scope.vertices & ~self.owned(agent)).any():
            agent = None
        else:
            scope = scope.within(self.owned(agent))
        if agent not in self._most_transplants:
            if int(scope.vertices.sum()) ** 2 <= enough or len(scope.places) < enough:
                return None
            from kepsolve.packing.most_transplants import most_transplants  # It loads compiled code.

            required = self.required if agent is None else []
            self._most_transplants[agent] = most_transplants(scope, required, self.parameters, clock)
        return self._most_transplants[agent]

    def knows_alone(self, agent: int) -> bool:
        return agent in self._alone

    def alone(self, agent: int, clock: Clock = NO_LIMIT) -> Alone:
        """β_i(V_i) and a solution that attains it."""
        if agent not in self._alone:
            self._alone[agent] = self._solve_alone(agent, clock)
        return self._alone[agent]

    def _solve_alone(self, agent: int, clock: Clock) -> Alone:
        counts = self.graph.is_additive and self.rules.of(self.pool.agents[agent]).value == "count"
        if counts and (most := self.most_transplants(clock, agent)) and most.is_met_by(most.plan):
            return Alone(most.bound, most.plan)
        plan, value = self.internal(agent, clock).optimum(Subproblem(self.gains[agent]), clock)
        return Alone(value, plan)

    def remember_alone(self, plan: Plan) -> None:
        """Note each agent's β, from a plan that is optimal in the first objective of an aligned problem."""
        for agent in self.agents:
            own = tuple(path for path in plan if self.pool.owner[path.vertices[0]] == agent)
            self._alone.setdefault(agent, Alone(self.gains[agent].total(own), own))

    def within(self, agent: int, allowed: Flags, clock: Clock = NO_LIMIT) -> Plan:
        """A solution that attains β_i(U) on the agent's flagged vertices U.

        It also takes the exchanges that fit, which the agent values at 0 and the programme wants.
        """
        plan, _ = self.internal(agent, clock).within(allowed).optimum(Subproblem(self.gains[agent]), clock)
        if self.rules.of(self.pool.agents[agent]).value == "count":
            return plan
        left = self.scope.within(self.owned(agent) & allowed & ~covered(plan, self.graph.size))
        return plan + routes.source(left, clock, self.parameters, with_links=False).greedy(self.levels, clock)

    def solution(self, plan: Plan) -> Solution:
        return spelled(self.graph, plan)

    def plan(self, solution: Solution) -> Plan:
        """Raises an InputError if the solution is infeasible."""
        return numbered(self.graph, solution, self.levels)
