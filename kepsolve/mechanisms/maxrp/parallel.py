"""One solve on many workers. The solve's own process keeps the trees, and lends their open nodes out as jobs.

A job ends after a second or two, and returns the nodes that are still open, so a large subtree is split
again. A node is refuted only by the outcome of its job: if the job fails or is late, it is open again.
Workers for which there are no nodes dive for plans, or run a search of their own and share its bounds too.
"""

import itertools
import time
import warnings
from collections.abc import Callable
from concurrent.futures import CancelledError, Future
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from pkgutil import resolve_name
from queue import SimpleQueue
from typing import TYPE_CHECKING

from kepsolve.mechanisms.maxrp.context import SearchContext
from kepsolve.mechanisms.maxrp.jobs import Job, Outcome, Packer, Subtrees, TreeOrder
from kepsolve.mechanisms.maxrp.tree.parts import Part, model_digest
from kepsolve.model.method import Method
from kepsolve.packing.subproblem import SolveState
from kepsolve.support.clock import Clock
from kepsolve.support.text import counted, printable
from kepsolve.support.workers import Workers

if TYPE_CHECKING:
    from kepsolve.mechanisms.maxrp.tree.search import Tree

WORKER = "kepsolve.mechanisms.maxrp.worker"
IDLE_SECONDS = 0.002
"""The pause while all open nodes are lent."""


@dataclass(frozen=True)
class _Assignment:
    """A job under way: its subproblem's place, the tree that it works on, and when it should be back."""

    subproblem: int
    tree: "Tree | None"
    due: float


class Coordinator:
    def __init__(self, context: SearchContext, method: Method, workers: Workers) -> None:
        self._context, self._workers, self._parameters = context, workers, context.parameters.parallel
        self._packer, self._numbers, self._turns = Packer(), itertools.count(1), itertools.count()
        self._problem = context.problem, method
        self._subproblem: int | None = None
        """The place of the present subproblem among the pickles, once a job has needed it."""
        self._digests: dict[int, str] = {}
        self._under_way: dict[int, _Assignment] = {}
        self._ended: SimpleQueue[tuple[int, Future[Outcome | None]]] = SimpleQueue()
        self._next_search: tuple[Job, Clock] | None = None
        """If set, a worker whose search job ends gets this one at once, while we may be in a long step."""
        self._count = self._newcomers = self._failures_in_a_row = 0
        self._heuristic_seconds = 0.0
        """Those that the work on nodes has earned for heuristics."""
        self._failures: list[str] = []

    def exchange(self, state: SolveState, trees: Callable[[], list["Tree"]]) -> None:
        """Take in what has come back, and give every free worker a job."""
        self.collect(state)
        if state.is_solved:
            return
        count = self._workers.count()
        self._newcomers, self._count = min(count, self._newcomers + max(0, count - self._count)), count
        if self._failures_in_a_row >= self._parameters.failures + count:
            count = 0
        self._context.workers = count
        gap = (state.bound - state.value) / state.subproblem.objective.unit
        is_wide = self._context.strategy.is_large and gap > self._context.parameters.scheduler.narrow_gap
        shared = [] if is_wide else trees()  # On a large pool a wide gap closes by better plans, if at all.
        self._next_search = (self._job(state), state.clock) if count and not shared else None
        while len(self._under_way) < count and self._assign(state, shared):
            pass
        for tree in trees():
            self._recall_overdue(tree)
        if trees() and not any(map(len, trees())):
            time.sleep(IDLE_SECONDS)

    def _job(self, state: SolveState) -> Job:
        packer = self._packer
        if self._subproblem is None:
            packer.place(self._problem)
            self._subproblem = packer.place((state.subproblem,))  # A new tuple gets a place of its own.
        return Job(
            packer.key,
            (b"", *packer.pickles[1:]),
            self._subproblem,
            state.value,
            state.bound,
            state.plan,
            state.hint,
            self._parameters.search_job,
            state.clock.left,
        )

    def _assign(self, state: SolveState, trees: list["Tree"]) -> bool:
        """Submit one job, if there is a useful one. A new worker first loads its code in a search job."""
        on_nodes, ready = sum(len(tree.lent) for tree in trees), [tree for tree in trees if len(tree) > 1]
        if self._newcomers:
            self._newcomers -= 1
            self._submit(replace(self._job(state), pickles=tuple(self._packer.pickles)))
        elif ready and self._heuristic_seconds <= self._parameters.search_job:
            self._lend(min(ready, key=lambda tree: len(tree.lent)), state)
        elif not ready and (not trees or self._context.strategy.is_large):
            self._submit(self._job(state))
        elif ready or 2 * (len(self._under_way) - on_nodes) < self._count:
            self._look_for_plans(trees, state)
        else:
            return False  # There will soon be nodes.
        return True

    def _order(self, tree: "Tree", parts: list[Part]) -> TreeOrder:
        nodes = tree.nodes
        if (expressions := self._packer.place(nodes.model.expressions)) not in self._digests:
            self._digests[expressions] = model_digest(nodes.model)
        subtrees = Subtrees(parts, nodes.pool.larger(), tree.brancher.history)
        model = expressions, self._digests[expressions]
        return TreeOrder(subtrees, tree.least, nodes.state.value, nodes.pool.only, *model)

    def _lend(self, tree: "Tree", state: SolveState) -> None:
        """While nodes are scarce, jobs are short, so that they soon return more."""
        p, number = self._parameters, next(self._numbers)
        share = len(tree) / (self._count - len(self._under_way) + 1)
        seconds = min(p.longest_job, p.shortest_job * max(1, len(tree) / (self._count + 1)))
        order = self._order(tree, tree.lend(number, min(max(1, int(share / 2)), p.nodes_per_job), p.lp_bytes))
        self._submit(replace(self._job(state), number=number, seconds=seconds, tree=order), tree)

    def _look_for_plans(self, trees: list["Tree"], state: SolveState) -> None:
        """The heuristics of each tree take turns, and with several workers the other heuristics too."""
        self._heuristic_seconds = max(0, self._heuristic_seconds - self._parameters.search_job)
        if (turn := next(self._turns) % (len(trees) + (self._count > 1))) == len(trees):
            self._submit(self._job(state))
        else:
            order = self._order(trees[turn], [])
            self._submit(replace(self._job(state), tree=order), trees[turn])

    def _submit(self, job: Job, tree: "Tree | None" = None) -> None:
        job = replace(job, number=job.number or next(self._numbers))
        self._under_way[job.number] = _Assignment(job.subproblem, tree, time.monotonic() + job.seconds)
        future = self._workers.submit(resolve_name(f"{WORKER}:run"), job)
        future.add_done_callback(partial(self._on_end, job.number, tree is None))

    def _on_end(self, number: int, is_search: bool, future: Future[Outcome | None]) -> None:
        """This runs on a thread of the executor."""
        with suppress(Exception):  # `collect` reports the job's failure.
            following, outcome = self._next_search, future.result()
            if is_search and following and outcome and outcome.value < outcome.bound:
                job, clock = following
                if clock.left and len(self._under_way) - self._ended.qsize() <= self._count:
                    self._submit(replace(job, time_left=clock.left))
        self._ended.put((number, future))

    def _recall_overdue(self, tree: "Tree") -> None:
        for number in [] if len(tree) else [*tree.lent]:
            if time.monotonic() > self._under_way[number].due + self._parameters.overdue_seconds:
                tree.take_back(number)

    def collect(self, state: SolveState) -> None:
        """Take in the outcomes of the jobs that have ended."""
        while not self._ended.empty():
            number, future = self._ended.get()
            assignment, outcome = self._under_way.pop(number), None
            try:
                outcome, self._failures_in_a_row = future.result(), 0
            except (Exception, CancelledError) as error:
                self._failures.append(str(error) or type(error).__name__)
                self._failures_in_a_row += 1
            self._newcomers += outcome is None
            if outcome and assignment.subproblem == self._subproblem:
                self._take(outcome, number, assignment.tree, state)
            if assignment.tree is not None and number in assignment.tree.lent:
                assignment.tree.take_back(number)

    def _take(self, outcome: Outcome, number: int, tree: "Tree | None", state: SolveState) -> None:
        log, statistics = self._context.log, self._context.statistics
        state = state if tree is None else tree.nodes.state  # A relaxation has a state of its own.
        name = "own search" if tree is None else "subtrees" if number in tree.lent else "dives"
        with log.running("workers", name) as counter:
            counter.seconds += outcome.cpu_seconds
            if outcome.plan is not None:
                state.add_solution(outcome.plan)
        if outcome.plan is not None and state.value < outcome.value:
            return  # Its pruning rests on a plan that was not taken.
        if tree is None:
            state.update_bound(outcome.bound)
        elif (left := outcome.left) and number in tree.lent:
            tree.take_back(number, left.parts)
            self._heuristic_seconds += self._parameters.heuristic_share * outcome.cpu_seconds
            tree.nodes.pool.remember(left.deviations)
            tree.brancher.history.update(left.pseudo_costs)
        log.nodes += outcome.statistics.iterations
        for name in ("iterations", "constraints", "master_seconds", "separation_seconds"):
            setattr(statistics, name, getattr(statistics, name) + getattr(outcome.statistics, name))

    def end_subproblem(self) -> None:
        """The jobs that are still under way will count for nothing, and none follows them."""
        self._next_search = self._subproblem = None

    def warn_of_failures(self) -> None:
        if self._failures:
            warnings.warn(
                f"{counted(len(self._failures), 'job')} of the solve failed on a worker, which cost only "
                f"time. The first: {printable(self._failures[0])}",
                RuntimeWarning,
                stacklevel=2,
            )
