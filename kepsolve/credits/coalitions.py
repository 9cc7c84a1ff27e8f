"""The characteristic function v(S): the most transplants that the agents in S can make among themselves."""

from collections.abc import Iterator
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from kepsolve.exchanges.columns import NONE, Columns
from kepsolve.exchanges.linear import transplants
from kepsolve.packing.listed import ListedColumns
from kepsolve.packing.subproblem import Subproblem
from kepsolve.problem import Problem
from kepsolve.support.arrays import as_bits
from kepsolve.support.clock import Clock

if TYPE_CHECKING:
    from kepsolve.credits.coalition_bounds import CoalitionLp

# Up to this many exchanges, a memoised recursion is quicker than setting up a linear program.
FEW = 40
# Up to this many, it pays to keep sets of exchanges as bits, and to split them into independent parts.
SEVERAL = 2000
# With so many agents in exchanges, each coalition starts from the LP of a larger one. The inverse of that
# LP's basis is dense, which pays only up to so many vertices.
MANY_AGENTS, MOST_VERTICES = 9, 600


class Block(NamedTuple):
    """The coalitions that have these ``members``, and any of the ``optional`` agents."""

    members: int
    optional: tuple[int, ...] = ()


def _distinct(columns: Columns) -> Columns:
    """One exchange on each set of vertices. The others make as many transplants."""
    return columns[np.unique(np.sort(columns.vertices), axis=0, return_index=True)[1]]


class Coalitions:
    """v(S), as a function of a number in which bit i stands for agent i.

    v(S) is a maximum set packing of the exchanges that need only agents of S. A set of exchanges is also kept
    as the bits of a number. Where there are few exchanges, a set is split into its connected components. Many
    coalitions have components in common, so the value of each is cached.
    """

    def __init__(self, problem: Problem, clock: Clock) -> None:
        self.problem, self._source = problem, problem.source(clock)
        self._goal = Subproblem(transplants(problem.graph))
        columns = self._source.columns
        self._by_parts = (
            isinstance(self._source, ListedColumns) and len(columns) <= SEVERAL and not columns.has_links
        )
        if self._by_parts:
            columns = _distinct(columns)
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

    @cached_property
    def players(self) -> list[int]:
        """The agents that are in some exchange. The others add nothing to any coalition."""
        if not isinstance(self._source, ListedColumns):
            return list(self.problem.agents)
        return [agent for agent, exchanges in enumerate(self._needing) if exchanges]

    def of_block(self, block: Block) -> Iterator[tuple[int, int]]:
        """Each coalition of the block, with its value."""
        largest = block.members | sum(1 << agent for agent in block.optional)
        return self._parts(largest, block.optional, self._whole_lp if block.optional else None)

    def _parts(
        self, coalition: int, optional: tuple[int, ...], larger: "CoalitionLp | None"
    ) -> Iterator[tuple[int, int]]:
        """The coalition, and all that lack some of the ``optional`` agents. Each is solved in full only if
        the bounds from the LP of a ``larger`` one do not meet.
        """
        self._clock.check()
        lp, lower, upper = larger.within(self._among_players(coalition)) if larger else (None, 0, None)
        yield coalition, lower if lower == upper else self(coalition)
        for k, agent in enumerate(optional):
            yield from self._parts(coalition ^ 1 << agent, optional[k + 1 :], lp)

    def _among_players(self, coalition: int) -> int:
        """With bit k for the k-th player, so that it fits in a machine's integer."""
        return sum(1 << k for k, agent in enumerate(self.players) if coalition >> agent & 1)

    @cached_property
    def _whole_lp(self) -> "CoalitionLp | None":
        columns, players = self._columns, self.players
        is_listed = isinstance(self._source, ListedColumns) and not columns.has_links
        if not is_listed or len(players) < MANY_AGENTS or len(columns) <= FEW:
            return None
        if columns.vertex_count > MOST_VERTICES:
            return None
        from kepsolve.credits.coalition_bounds import CoalitionLp  # Small games need no compiled code.

        columns = _distinct(columns)
        needs = np.zeros(len(columns), dtype=np.int64)
        for k, agent in enumerate(players):
            needs[columns.touching(self.problem.owned(agent))] |= 1 << k
        return CoalitionLp.of(columns, self._goal.objective.of(columns), needs).within(-1)[0]

    def __call__(self, coalition: int) -> int:
        self._clock.check()
        if not isinstance(self._source, ListedColumns):
            inside = np.isin(self.problem.pool.owner, [i for i in self.problem.agents if coalition >> i & 1])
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
            self._columns[np.flatnonzero(np.unpackbits(packed, bitorder="little"))], self.problem.parameters
        )
        return some.optimum(self._goal, self._clock)[1]
