"""``maxrp``: the best rejection-proof plan. This module picks the route."""

import contextlib
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from kepsolve.errors import InputError
from kepsolve.exchanges.columns import NONE, SHARED
from kepsolve.mechanisms import maxint
from kepsolve.mechanisms.diving import Diving
from kepsolve.mechanisms.engine import Narrowing
from kepsolve.mechanisms.row_generation import RowGeneration
from kepsolve.packing import routes
from kepsolve.packing.goals import Record
from kepsolve.packing.listed import Listed
from kepsolve.packing.space import Space
from kepsolve.support.clock import OutOfTime

if TYPE_CHECKING:
    from kepsolve.mechanisms.search.ground import Ground

# The search keeps a dense inverse and dense cuts, which these sizes hold to about a gigabyte.
MAX_SEARCH_VERTICES = 1500
MAX_SEARCH_COLUMNS = 600_000
# Below this many exchanges, dives are usually done before the search's compiled code has loaded.
SMALL = 500
OPENING_ROUNDS = 12


class Engine(maxint.Engine):
    """It starts as ``maxint`` does, from every agent's best plan alone."""

    _opening = OPENING_ROUNDS

    @cached_property
    def _exchanges(self) -> Space:
        """For subset rejection constraints: whole exchanges if possible. Links do if no chain is shared."""
        problem, clock = self.problem, self.incumbent.clock
        most = routes.LAST_RESORT if self.method.algorithm == "row-generation" else MAX_SEARCH_COLUMNS
        if (columns := problem.listed(clock, most)) is not None:
            return Listed(columns)
        space = problem.space(clock)
        shared_links = (space.columns.is_link & (space.columns.agent == SHARED)).any()
        return routes.priced(problem.scope) if shared_links else space

    @cached_property
    def _row_generation(self) -> RowGeneration:
        if not isinstance(self._exchanges, Listed):
            raise InputError(
                f"row-generation has to list every exchange, and there are more than {routes.LAST_RESORT:,}; "
                "lower --max-cycle or --max-chain, or leave out --algorithm"
            )
        return RowGeneration(self.problem, self._exchanges, self.method.tiebreak, self.incumbent.statistics)

    @cached_property
    def _diving(self) -> tuple[Diving, Narrowing]:
        return Diving(self.problem, self.incumbent.statistics), Narrowing(self._exchanges)

    @cached_property
    def _ground(self) -> "Ground | None":
        """None if the pool is too large for the search."""
        columns = self._exchanges.columns
        if not isinstance(self._exchanges, Listed) or len(columns) > MAX_SEARCH_COLUMNS or columns.has_links:
            return None
        if np.count_nonzero(np.bincount(columns.vertices[columns.vertices != NONE])) > MAX_SEARCH_VERTICES:
            return None
        from kepsolve.mechanisms.search.ground import Ground

        return Ground(self.problem, columns, self.incumbent.statistics)

    def _dive(self, record: Record) -> None:
        diving, narrowing = self._diving
        diving.step(narrowing.space(record.goal, record.clock), record)

    def start(self) -> None:
        incumbent, by_rows = self.incumbent, self.method.algorithm == "row-generation"
        incumbent.statistics.algorithm = "row-generation" if by_rows else "diving"
        super().start()
        if by_rows:  # It has no plan of its own before its last round.
            first = Record(incumbent.goal, incumbent.clock.extended(1.0), incumbent.value)
            first.on_plan = incumbent.offer
            with contextlib.suppress(OutOfTime):
                super().improve(first)

    def improve(self, record: Record) -> None:
        if self.method.algorithm == "row-generation":
            self._row_generation.improve(record)
            return
        space = self.problem.space(record.clock)
        if not (
            (space.columns.agent == SHARED).any() if isinstance(space, Listed) else self.problem.is_shared
        ):
            # Then a plan is rejection-proof just when it gives each agent β, which is what maxint asks.
            super().improve(record)
            return
        if self.method.algorithm is None and isinstance(space, Listed) and len(space.columns) <= SMALL:
            rounds = 0
            while self._opening and not record.closed:
                self._dive(record)
                if (rounds := rounds + 1) == self._opening:
                    self._opening = 0
        if record.closed:
            return
        if self._ground:
            from kepsolve.mechanisms.search import levels

            self.incumbent.statistics.algorithm = "branch-and-cut"
            for _ in levels.steps(self._ground, record):
                if record.closed:
                    return
        while not record.closed:
            self._dive(record)
