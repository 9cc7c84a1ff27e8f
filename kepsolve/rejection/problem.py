"""A pool under given rules, with all that its solves have in common."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from kepsolve.exchanges import listing
from kepsolve.exchanges.chain_positions import links
from kepsolve.exchanges.columns import Columns, Path, Plan
from kepsolve.exchanges.graph import Graph
from kepsolve.model.method import Method
from kepsolve.model.pool import Pool
from kepsolve.model.results import Exchange, Result, Solution
from kepsolve.model.rules import Rules
from kepsolve.packing import Program, optimum
from kepsolve.support.arrays import Flags, Ints
from kepsolve.support.clock import NO_LIMIT, Clock

# Up to this many, chains are listed. Beyond it, links make the smaller program.
FEW_CHAINS = 30_000


@dataclass(frozen=True)
class Alone:
    """An agent's best internal solution: its value β, its plan, and its columns in the problem."""

    value: int
    plan: Plan
    chosen: Ints = field(compare=False)


class Problem:
    """Exchanges are enumerated once, on first use, and proven results are remembered."""

    def __init__(self, pool: Pool, rules: Rules, *, _part_of: "tuple[Problem, Flags] | None" = None) -> None:
        self.rules = rules
        self.graph: Graph = Graph(pool, rules) if _part_of is None else _part_of[0].graph
        self.pool = self.graph.pool
        self.agents = range(len(pool.agents))
        self.results: dict[Method, Result] = {}
        self._part_of = _part_of
        self._alone: dict[int, Alone] = {}

    def restricted(self, keep: Flags) -> "Problem":
        """The problem on the flagged vertices only. They keep their numbers."""
        return Problem(self.pool, self.rules, _part_of=(self, keep))

    @cached_property
    def columns(self) -> Columns:
        """All cycles, and all chains either whole or as links."""
        if self._part_of:
            whole, keep = self._part_of
            return whole.columns[~whole.columns.touching(~keep)]
        chains = listing.chains(self.graph, self.rules.max_chain, FEW_CHAINS)
        chains = links(self.graph, self.rules.max_chain) if chains is None else chains
        return Columns.join([listing.cycles(self.graph, self.rules.max_cycle), chains])

    def listed(self, most_chains: int) -> Columns | None:
        """All exchanges whole, or None if that takes more than so many chains."""
        is_link = self.columns.is_link
        if not is_link.any():
            return self.columns
        if self._part_of:
            whole, keep = self._part_of
            listed = whole.listed(most_chains)
            return None if listed is None else listed[~listed.touching(~keep)]
        chains = listing.chains(self.graph, self.rules.max_chain, most_chains)
        return None if chains is None else Columns.join([self.columns[~is_link], chains])

    def owned(self, agent: int) -> Flags:
        flags: Flags = self.pool.owner == agent
        return flags

    @cached_property
    def _internal(self) -> list[tuple[Ints, Columns]]:
        places = [np.flatnonzero(self.columns.agent == agent) for agent in self.agents]
        return [(place, self.columns[place]) for place in places]

    def internal(self, agent: int) -> Columns:
        return self._internal[agent][1]

    def alone(self, agent: int, clock: Clock = NO_LIMIT) -> Alone:
        """β_i(V_i) and a solution that attains it."""
        if agent not in self._alone:
            self._alone[agent] = self.within(agent, self.owned(agent), clock)
        return self._alone[agent]

    def within(self, agent: int, allowed: Flags, clock: Clock = NO_LIMIT) -> Alone:
        """β_i(U) for the agent's flagged vertices U, and a solution that attains it."""
        place, own = self._internal[agent]
        inside = np.flatnonzero(~own.touching(~allowed))
        program = Program(own, own.total_gain).only(inside)
        chosen = optimum(program, clock)
        return Alone(program.value(chosen), program.columns.plan(chosen), place[inside[chosen]])

    def social_value(self, plan: Plan) -> int:
        return int(self.graph.tabulate(plan).social.sum())

    @cached_property
    def ceiling(self) -> int:
        """A bound on the social value that takes no solving: every recipient gets its best arc."""
        best = np.zeros(self.graph.size, dtype=np.int64)
        np.maximum.at(best, self.pool.head, self.graph.social_units.arcs)
        return int(best.sum())

    def solution(self, plan: Plan) -> Solution:
        """A plan with ids in place of vertex numbers."""
        return tuple(self._exchange(path) for path in sorted(plan))

    def _exchange(self, path: Path) -> Exchange:
        pool = self.pool
        is_chain = bool(pool.ndd[path[0]])
        donors = None
        if pool.donors is not None:
            arcs = zip(path, path[1:] + (() if is_chain else path[:1]), strict=False)
            donors = tuple(pool.donors[self.graph.number[arc] - 1] for arc in arcs)
        return Exchange("chain" if is_chain else "cycle", tuple(pool.ids[v] for v in path), donors)

    def plan(self, solution: Solution) -> Plan:
        """A checked solution with vertex numbers in place of ids."""
        paths = []
        for exchange in solution:
            path = tuple(self.pool.index[name] for name in exchange.vertices)
            first = path.index(min(path)) if exchange.kind == "cycle" else 0
            paths.append(path[first:] + path[:first])
        return tuple(sorted(paths))
