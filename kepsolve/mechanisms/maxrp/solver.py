"""The solver of ``maxrp``: an exact proof takes turns with primal heuristics, in one process or several.

It starts, as ``maxint`` does, from every agent's best plan alone. `strategy` then picks the proof.
"""

import contextlib
import time
from collections.abc import Iterator
from functools import cached_property, partial
from typing import TYPE_CHECKING

from kepsolve.errors import InputError
from kepsolve.exchanges.columns import SHARED
from kepsolve.mechanisms import maxint, resources
from kepsolve.mechanisms.base import MechanismSolver
from kepsolve.mechanisms.incumbent import Incumbent
from kepsolve.mechanisms.log import QUIET_SECONDS
from kepsolve.mechanisms.maxrp.context import SearchContext
from kepsolve.mechanisms.maxrp.continuation import Trees, take_up
from kepsolve.mechanisms.maxrp.lazy_rows import LazyRows
from kepsolve.mechanisms.maxrp.parallel import WORKER, Coordinator
from kepsolve.mechanisms.maxrp.parameters import SearchParameters
from kepsolve.mechanisms.maxrp.row_generation import RowGeneration
from kepsolve.mechanisms.maxrp.scheduler import HeuristicsShare, Task, interleave
from kepsolve.mechanisms.maxrp.strategy import ProblemSize, Strategy, choose_strategy
from kepsolve.mechanisms.memory import within_memory
from kepsolve.model.method import Method
from kepsolve.packing import routes
from kepsolve.packing.column_source import ColumnSource
from kepsolve.packing.listed import ListedColumns
from kepsolve.packing.subproblem import SolveState
from kepsolve.problem import Problem
from kepsolve.rejection.blocking import Blocking
from kepsolve.support.clock import OutOfTime
from kepsolve.support.workers import ProcessPool

if TYPE_CHECKING:
    from kepsolve.mechanisms.maxrp.branch_and_cut import BranchAndCut
    from kepsolve.mechanisms.maxrp.tree.forest import Forest
    from kepsolve.mechanisms.maxrp.tree.search import Tree


class Solver(MechanismSolver):
    is_rejection_proof = True

    def __init__(self, problem: Problem, method: Method, incumbent: Incumbent) -> None:
        method = within_memory(method, problem.pool)
        super().__init__(problem, method, incumbent)
        parameters = (
            method.parameters if isinstance(method.parameters, SearchParameters) else SearchParameters()
        )
        self.context = SearchContext(
            problem,
            parameters,
            self.log,
            incumbent.statistics,
            lambda: self._source,
            method.seed,
            Blocking(problem),
            incumbent.add_blocked,
        )
        workers, self._checkpoint = resources.in_use()
        self._own_workers: ProcessPool | None = None
        if workers is None and method.threads > 1:
            workers = self._own_workers = ProcessPool(method.threads - 1, WORKER)
        self._coordinator = workers and Coordinator(self.context, method, workers)
        self._forest: Forest | None = None
        self._stored: Trees = []
        self._maxint = maxint.Solver(problem, method, incumbent)
        self._opening_failed = False

    def __exit__(self, *_: object) -> None:
        if self._own_workers:
            self._own_workers.shutdown(cancel_futures=True)
        if self._coordinator:
            self._coordinator.warn_of_failures()
        super().__exit__()

    @cached_property
    def _source(self) -> ColumnSource:
        return self.problem.source(self.incumbent.clock, self.incumbent.ranking)

    @cached_property
    def _whole(self) -> ColumnSource:
        """A source for subset rejection constraints: whole exchanges, or else links.

        Links do not serve for shared chains, nor for side deals.
        """
        problem, most = self.problem, self.context.parameters.strategy.max_columns
        if self.method.algorithm == "row-generation":
            most = problem.parameters.max_listed_unpriceable
        if (columns := problem.listed(self.incumbent.clock, most)) is not None:
            return ListedColumns(columns, problem.parameters)
        columns = self._source.columns
        links_fail = columns.is_link & ((columns.agent == SHARED) | bool(self.context.blocking.sets))
        return routes.priced(problem.scope, problem.parameters) if links_fail.any() else self._source

    @cached_property
    def _size(self) -> ProblemSize:
        if (listed := self._source.listed) is None:
            return ProblemSize(int(self.problem.scope.vertices.sum()), None, None, self.problem.is_shared)
        has_shared = bool((listed.agent == SHARED).any())
        whole = self._whole.listed if has_shared else None
        whole_columns = None if whole is None or whole.has_links else len(whole)
        return ProblemSize(listed.vertex_count, len(listed), whole_columns, has_shared)

    @cached_property
    def _row_generation(self) -> RowGeneration:
        if not isinstance(self._whole, ListedColumns):
            raise InputError(
                "row-generation has to list every exchange, and there are more than "
                f"{self.problem.parameters.max_listed_unpriceable:,}; "
                "lower --max-cycle or --max-chain, or leave out --algorithm"
            )
        return RowGeneration(self.context, self._whole, self.method.tiebreak)

    @cached_property
    def _lazy_rows(self) -> LazyRows:
        return LazyRows(self.context, self._whole)

    @cached_property
    def search(self) -> "BranchAndCut":
        from kepsolve.mechanisms.maxrp.branch_and_cut import BranchAndCut  # Its compiled code loads slowly.

        return BranchAndCut(self.context, self._whole.columns)

    def start(self) -> None:
        incumbent, is_baseline = self.incumbent, self.method.algorithm == "row-generation"
        incumbent.statistics.algorithm = "row-generation" if is_baseline else "diving"
        if self.context.blocking.sets:  # The plans of maxint are rejection-proof, but may be blocked.
            incumbent.is_unblocked = lambda plan: self.context.blocking.is_unblocked(
                plan, incumbent.clock.extended(0.5)
            )
        self._maxint.start()
        if is_baseline:  # Row generation has no plan of its own before its last round.
            first = incumbent.restriction()
            first.clock = incumbent.clock.extended(1.0)
            with contextlib.suppress(OutOfTime):
                self._maxint.solve(first)

    def strategy(self, state: SolveState, process: int = 0) -> Strategy:
        is_first = len(state.subproblem.held) <= bool(self.problem.required)
        processes, parameters = (process, self.method.threads), self.context.parameters.strategy
        return choose_strategy(self._size, self.method.algorithm, is_first, *processes, parameters)

    def solve(self, state: SolveState) -> None:
        if self.method.algorithm != "row-generation":
            self._take_up(state)
        state.hint = self.incumbent.plan or self.incumbent.blocked or self.incumbent.hint
        if state.is_solved:
            return None
        strategy = self.context.strategy = self.strategy(state)
        if strategy.proof == "row-generation":
            return self._row_generation.solve(state)
        if strategy.proof == "maxint":
            return self._maxint.solve(state)
        for _ in range(0 if self._opening_failed or self._stored else strategy.opening_rounds):
            self._lazy_rows.step(state)
            if state.is_solved:
                return None
        self._opening_failed = True
        return self._run(state, strategy)

    def _take_up(self, state: SolveState) -> None:
        """Go on from where the checkpoint has this subproblem, if there is one."""
        self._stored = []
        if self._checkpoint:
            self._stored = take_up(
                self._checkpoint, self.context, state, partial(self._trees_to_store, state)
            )

    def _trees_to_store(self, state: SolveState) -> Trees | None:
        return self._forest.to_json() if self._forest and self._forest.is_for(state) else None

    def _trees(self, state: SolveState) -> list["Tree"]:
        return self._forest.trees if self._forest and self._forest.is_for(state) else []

    def _run(self, state: SolveState, strategy: Strategy) -> None:
        """Search, and between its steps attend to the workers, the checkpoint and the log."""
        coordinator, patience = self._coordinator, self.context.parameters.strategy.seconds_before_workers
        at_once = strategy.workers_at_once or self._own_workers is None  # Others' workers are there already.
        try:
            for _ in self.steps(state, strategy):
                if coordinator and (at_once or time.monotonic() - self.log.started >= patience):
                    coordinator.exchange(state, partial(self._trees, state))
                if self._checkpoint:
                    self._checkpoint.save_if_due()
                self.log.line(unless_within=QUIET_SECONDS)
                if state.is_solved:
                    return
        except OutOfTime:
            if coordinator:
                coordinator.collect(state)
            raise
        finally:
            if coordinator:
                coordinator.end_subproblem()

    def _proof_by_trees(self, state: SolveState) -> Iterator[None]:
        from kepsolve.mechanisms.maxrp.tree.forest import Forest

        self._forest = Forest(state, self._stored)
        return self.search.proof(state, self._forest)

    def steps(self, state: SolveState, strategy: Strategy) -> Iterator[object]:
        """The whole search, with a pause after each small step. The proof's last step solves the state."""
        context, source, is_tree = self.context, self._source, strategy.proof == "branch-and-cut"
        self.log.route(
            "branch-and-cut" if is_tree else "lazy row generation",
            (self._whole if is_tree else source).listed,
        )
        yield None
        if strategy.bound_first and isinstance(source, ListedColumns) and source.is_two_way:
            source.round(state.relaxation(state.subproblem))  # A matching bounds better than the LP.
        elif strategy.bound_first:
            state.update_bound(source.lp_bound(state.subproblem, state.clock))
        yield None
        proof = self._proof_by_trees(state) if is_tree else self._lazy_rows.proof(state, self._size.vertices)
        share = HeuristicsShare(state, context.parameters.scheduler)
        heuristics = Task(
            self.search.heuristics(state), strategy.head_start, lambda work: context.own_part(share(work))
        )
        yield from interleave([Task(proof), heuristics], lambda: context.effort.work)
        yield None
