"""The characteristic function v(S): the most transplants that the agents in S can make among themselves."""

import numpy as np

from kepsolve.exchanges.columns import NONE, Columns
from kepsolve.exchanges.linear import transplants
from kepsolve.packing.listed import ListedColumns
from kepsolve.packing.subproblem import Subproblem
from kepsolve.problem import Problem
from kepsolve.support.arrays import as_bits
from kepsolve.support.clock import Clock

# Up to this many exchanges, a memoised recursion is quicker than setting up a linear program.
FEW = 40
# Up to this many, it pays to keep sets of exchanges as bits, and to split them into independent parts.
SEVERAL = 2000


class Coalitions:
    """v(S), as a function of a number in which bit i stands for agent i.

    v(S) is a maximum set packing of the exchanges that need only agents of S. A set of exchanges is also kept
    as the bits of a number. Where there are few exchanges, a set is split into its connected components. Many
    coalitions have components in common, so the value of each is cached.
    """

    def __init__(self, problem: Problem, clock: Clock) -> None:
        self._problem, self._source = problem, problem.source(clock)
        self._goal = Subproblem(transplants(problem.graph))
        columns = self._source.columns
        self._by_parts = (
            isinstance(self._source, ListedColumns) and len(columns) <= SEVERAL and not columns.has_links
        )
        if self._by_parts:
            columns = columns[np.unique(np.sort(columns.vertices), axis=0, return_index=True)[1]]
        self._columns, self._clock = columns, clock
        self._needing = [as_bits(columns.touching(problem.owned(agent))) for agent in problem.agents]
        self._known = {0: 0}
        self._sizes: list[int] = self._goal.objective.of(columns).tolist()
        self._clashes = self._find_clashes(columns) if self._by_parts else []

    @staticmethod
    def _find_clashes(columns: Columns) -> list[int]:
        """For each exchange, those that share a vertex with it, itself included."""
        using = {
            v: as_bits((columns.vertices == v).any(axis=1)) for v in np.unique(columns.vertices).tolist()
        }
        using[NONE] = 0
        clashes = [0] * len(columns)
        for slot in columns.vertices.T.tolist():
            clashes = [found | using[v] for found, v in zip(clashes, slot, strict=True)]
        return clashes

    @property
    def players(self) -> list[int]:
        """The agents that are in some exchange. The others add nothing to any coalition."""
        if not isinstance(self._source, ListedColumns):
            return list(self._problem.agents)
        return [agent for agent, exchanges in enumerate(self._needing) if exchanges]

    def __call__(self, coalition: int) -> int:
        self._clock.check()
        if not isinstance(self._source, ListedColumns):
            inside = np.isin(
                self._problem.pool.owner, [i for i in self._problem.agents if coalition >> i & 1]
            )
            if coalition not in self._known:
                self._known[coalition] = self._source.within(inside).optimum(self._goal, self._clock)[1]
            return self._known[coalition]
        exchanges = (1 << len(self._sizes)) - 1
        for agent, needing in enumerate(self._needing):
            if not coalition >> agent & 1:
                exchanges &= ~needing
        return self._most(exchanges)

    def _most(self, exchanges: int) -> int:
        if exchanges not in self._known:
            part = self._first_part(exchanges) if self._by_parts else exchanges
            if part != exchanges:
                value = self._most(part) + self._most(exchanges ^ part)
            elif self._by_parts and exchanges.bit_count() <= FEW:
                j = exchanges.bit_length() - 1
                taken = self._sizes[j] + self._most(exchanges & ~self._clashes[j])
                value = max(taken, self._most(exchanges ^ 1 << j))
            else:
                value = self._solve(exchanges)
            self._known[exchanges] = value
        return self._known[exchanges]

    def _first_part(self, exchanges: int) -> int:
        """The connected component of the last exchange, where exchanges that share a vertex are adjacent."""
        part = unseen = 1 << exchanges.bit_length() - 1
        while unseen and part != exchanges:
            j = unseen.bit_length() - 1
            new = self._clashes[j] & exchanges & ~part
            part, unseen = part | new, unseen ^ 1 << j | new
        return part

    def _solve(self, exchanges: int) -> int:
        packed = np.frombuffer(exchanges.to_bytes(len(self._sizes) // 8 + 1, "little"), dtype=np.uint8)
        some = ListedColumns(
            self._columns[np.flatnonzero(np.unpackbits(packed, bitorder="little"))], self._problem.parameters
        )
        return some.optimum(self._goal, self._clock)[1]
