"""A pool under given rules, with all that its solves have in common."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from kepsolve.exchanges import listing
from kepsolve.exchanges.columns import Columns, Plan, covered
from kepsolve.exchanges.graph import Graph
from kepsolve.exchanges.measures import Level, Measure, gain, transplants
from kepsolve.exchanges.naming import numbered, spelled
from kepsolve.model.binding import Binding
from kepsolve.model.method import Method
from kepsolve.model.pool import Pool
from kepsolve.model.results import Result, Solution
from kepsolve.model.rules import Rules
from kepsolve.packing import routes
from kepsolve.packing.goals import Goal
from kepsolve.packing.listed import Listed
from kepsolve.packing.space import Space
from kepsolve.support.arrays import Flags
from kepsolve.support.clock import NO_LIMIT, Clock

# A pool of up to so many arcs is listed once, and its parts are cut from that list.
FEW_ARCS = 12_000


@dataclass(frozen=True)
class Alone:
    """An agent's best internal solution: its value β, and its plan."""

    value: int
    plan: Plan


Brief = tuple[Pool, Rules, Flags, dict[int, Alone]]


class Problem:
    """Exchanges are listed once, on first use, and proven results are remembered."""

    def __init__(self, pool: Pool, rules: Rules, *, _part_of: "tuple[Problem, Flags] | None" = None) -> None:
        self.graph: Graph = Graph(Binding(pool, rules)) if _part_of is None else _part_of[0].graph
        self.bound, self.pool, self.rules = self.graph.bound, self.graph.pool, self.graph.rules
        self.scope = listing.Scope(
            self.graph, _part_of[1] if _part_of else np.ones(self.graph.size, dtype=bool)
        )
        self.agents = range(len(pool.agents))
        self.levels = [Level(self.graph, name) for name in self.rules.objectives]
        self.gains = [gain(self.graph, agent) for agent in self.agents]
        self.required = [v for v in self.bound.required if self.scope.vertices[v]]
        self.results: dict[Method, Result] = {}
        self.accepted: set[tuple[int, Plan]] = set()
        """Agents, each with some exchanges that it is known not to reject."""
        self._whole = _part_of and _part_of[0]
        self._space: Space | None = None
        self._internal: dict[int, Space] = {}
        self._alone: dict[int, Alone] = {}

    def restricted(self, keep: Flags) -> "Problem":
        """The problem on the flagged vertices only. They keep their numbers."""
        return Problem(self.pool, self.rules, _part_of=(self, keep & self.scope.vertices))

    def brief(self) -> "Brief":
        """What another process needs to take up this problem."""
        return self.pool, self.rules, self.scope.vertices, dict(self._alone)

    @classmethod
    def from_brief(cls, brief: "Brief") -> "Problem":
        pool, rules, vertices, alone = brief
        problem = cls(pool, rules) if vertices.all() else cls(pool, rules).restricted(vertices)
        problem._alone = alone
        return problem

    def serving(self, recipients: list[int]) -> Measure:
        """How many of these recipients get a transplant."""
        return transplants(self.graph, np.isin(np.arange(self.graph.size), recipients))

    def owned(self, agent: int) -> Flags:
        flags: Flags = self.pool.owner == agent
        return flags

    @cached_property
    def is_small(self) -> bool:
        return len(self.graph.useful) <= FEW_ARCS

    @cached_property
    def is_shared(self) -> bool:
        """Whether some exchange may be shared."""
        return max(self.scope.longest(chains=chains)[0] for chains in (False, True)) > 1

    @property
    def is_aligned(self) -> bool:
        """Whether the best plans in the first objective are just those that give each agent its β."""
        values = {self.rules.of(name).value for name in self.pool.agents}
        plain = self.levels[0].is_additive and not self.required
        return plain and values == {self.rules.social_value} and not self.is_shared

    def space(self, clock: Clock = NO_LIMIT) -> Space:
        """All exchanges."""
        if self._space is None and self._whole and self.is_small:
            self._space = self._whole.space(clock).within(self.scope.vertices)
        elif self._space is None:
            additive = all(level.is_additive for level in self.levels)
            self._space = routes.space(self.scope, clock, with_links=additive)
        return self._space.afresh()

    def listed(self, clock: Clock, most: int) -> Columns | None:
        """All exchanges whole, or None if there are more than about so many."""
        space = self.space(clock)
        if isinstance(space, Listed) and not space.columns.has_links:
            return space.columns
        if isinstance(space, Listed) or most > routes.MAX_LISTED:
            return routes.whole(self.scope, clock, most)
        return None

    def internal(self, agent: int, clock: Clock = NO_LIMIT) -> Space:
        """The agent's internal exchanges."""
        if agent not in self._internal:
            whole = self.space(clock) if self.is_small else None
            if isinstance(whole, Listed):
                self._internal[agent] = Listed(whole.columns[whole.columns.agent == agent])
            else:
                self._internal[agent] = routes.space(self.scope.within(self.owned(agent)), clock)
        return self._internal[agent].afresh()

    def knows_alone(self, agent: int) -> bool:
        return agent in self._alone

    def alone(self, agent: int, clock: Clock = NO_LIMIT) -> Alone:
        """β_i(V_i) and a solution that attains it."""
        if agent not in self._alone:
            self._alone[agent] = self._best(agent, self.internal(agent, clock), clock)
        return self._alone[agent]

    def within(self, agent: int, allowed: Flags, clock: Clock = NO_LIMIT) -> Plan:
        """A solution that attains β_i(U) on the agent's flagged vertices U, and that has no room for an
        exchange which the agent values at 0 and the programme wants.
        """
        space = self.internal(agent, clock).within(allowed)
        plan = self._best(agent, space, clock).plan
        if self.rules.of(self.pool.agents[agent]).value == "count":
            return plan
        left = self.scope.within(self.owned(agent) & allowed & ~covered(plan, self.graph.size))
        return plan + routes.space(left, clock, with_links=False).greedy(self.levels, clock)

    def _best(self, agent: int, space: Space, clock: Clock) -> Alone:
        plan, value = space.optimum(Goal(self.gains[agent]), clock)
        return Alone(value, plan)

    def solution(self, plan: Plan) -> Solution:
        return spelled(self.graph, plan)

    def plan(self, solution: Solution) -> Plan:
        """Raises an InputError if the solution is infeasible."""
        return numbered(self.graph, solution, self.levels)
