"""``maxrp``: the best rejection-proof plan. This module picks the route."""

import contextlib
import time
from collections.abc import Iterator
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from kepsolve.errors import InputError
from kepsolve.exchanges.columns import SHARED
from kepsolve.mechanisms import maxint
from kepsolve.mechanisms.conceding import concede
from kepsolve.mechanisms.diving import Diving
from kepsolve.mechanisms.engine import Narrowing
from kepsolve.mechanisms.incumbent import Incumbent
from kepsolve.mechanisms.row_generation import RowGeneration
from kepsolve.mechanisms.team import Link, Team
from kepsolve.mechanisms.turns import take_turns
from kepsolve.model.method import Method
from kepsolve.packing import routes
from kepsolve.packing.goals import Record
from kepsolve.packing.listed import Listed
from kepsolve.packing.space import Space
from kepsolve.rejection.problem import Problem
from kepsolve.support.clock import OutOfTime

if TYPE_CHECKING:
    from kepsolve.mechanisms.search.below import Below
    from kepsolve.mechanisms.search.ground import Ground

# The search keeps a dense inverse and dense cuts, which these sizes hold to about a gigabyte.
MAX_SEARCH_VERTICES = 1500
MAX_SEARCH_COLUMNS = 600_000
# Below this many exchanges, dives are usually done before the search's compiled code has loaded.
SMALL = 500
OPENING_ROUNDS = 12
# Up to so many matchable vertices and exchanges, the proof usually ends before plans from below would help.
LARGE, MANY = 260, 200_000
# Counted work, roughly in seconds. The proof has a head start on those pools, and the plans on larger ones:
# a fixed part, one for each entry of the root's LP, and more while another process is at that root.
HEAD_START, ROOT_WORK, ENTRY_WORK, TEAM_WORK = 2.0, 1.0, 2e-8, 4.0
# The work of a first dive, for each squared vertex.
DIVE_WORK = 2e-5
# A solve of a small pool starts further processes only after so long.
SECONDS_ALONE = 1.5


class Engine(maxint.Engine):
    """It starts as ``maxint`` does, from every agent's best plan alone."""

    def __init__(self, problem: Problem, method: Method, incumbent: Incumbent) -> None:
        super().__init__(problem, method, incumbent)
        self.team = Team(incumbent)
        self._wants_team, self._number = method.threads > 1, 0
        self._opening = OPENING_ROUNDS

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
        """None if the exchanges are too many for one table."""
        columns = self._exchanges.columns
        if not isinstance(self._exchanges, Listed) or len(columns) > MAX_SEARCH_COLUMNS or columns.has_links:
            return None
        from kepsolve.mechanisms.search.ground import Ground

        return Ground(self.problem, columns, self.incumbent.statistics, self.method.seed)

    @cached_property
    def _below(self) -> "Below":
        from kepsolve.mechanisms.search.below import Below

        return Below(self._ground, self.incumbent, self.method.seed)

    @cached_property
    def _matchable(self) -> int:
        space = self.problem.space(self.incumbent.clock)
        if not isinstance(space, Listed):
            return int(self.problem.scope.vertices.sum())
        return int(np.count_nonzero(np.bincount(space.columns.vertices.ravel() + 1)[1:]))

    def join(self, link: Link, number: int) -> None:
        """Work for another process's solve."""
        self.team.links.append(link)
        self._number = number

    def _confer(self) -> None:
        if self._wants_team and time.monotonic() > self.incumbent.started + SECONDS_ALONE:
            self._recruit()
        self.team.confer()

    def _recruit(self) -> None:
        if self._wants_team:
            self._wants_team = False
            self.resources.callback(self.team.disband)
            self.team.recruit(self.method)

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
        if not record.closed:
            self._from_both_sides(space, record)

    def _proof(self, record: Record) -> Iterator[float]:
        """Steps that close a record, and the work of each."""
        if not record.closed and self._matchable <= MAX_SEARCH_VERTICES and (ground := self._ground):
            from kepsolve.mechanisms.search import levels, one_agent

            self.incumbent.statistics.algorithm = "branch-and-cut"
            steps = levels.steps(ground, record)
            if self._matchable <= LARGE:
                steps = one_agent.beside(steps, ground, record)
            while not record.closed:
                before = ground.effort.work
                next(steps, None)
                yield ground.effort.work - before
        work = DIVE_WORK * self._matchable**2
        while not record.closed:
            self._dive(record)
            yield (work := 1.5 * work)

    def _from_both_sides(self, space: Space, record: Record) -> None:
        head_start = HEAD_START
        if self._matchable > LARGE or not isinstance(space, Listed) or len(space.columns) > MANY:
            head_start = -ROOT_WORK / 5
            if record is self.incumbent and self.incumbent.level <= self.incumbent.first:
                head_start = -self._open(space)
        confer = self._confer if record is self.incumbent else lambda: None
        take_turns(
            record, self._proof(record), lambda record: self._below.attempt(record), head_start, confer
        )

    def _open(self, space: Space) -> float:
        """A large pool gets its LP bound and a good plan first. Returns the head start of further plans."""
        self._recruit()
        incumbent = self.incumbent
        is_searchable = self._matchable <= MAX_SEARCH_VERTICES and isinstance(space, Listed)
        if self._number == 1 and is_searchable:
            return -TEAM_WORK
        if isinstance(space, Listed) and space.is_two_way and not incumbent.level:
            space.round(incumbent.relaxed(incumbent.goal))
        else:
            incumbent.tighten(space.bound(incumbent.goal, incumbent.clock))
        if not isinstance(self._exchanges, Listed) or self._exchanges.columns.has_links:
            for _ in concede(space, incumbent, self.method.seed):
                self._confer()
        root = ROOT_WORK + ENTRY_WORK * self._matchable * len(space.columns)
        return root + TEAM_WORK * bool(self.team.links) if is_searchable else DIVE_WORK * self._matchable**2
