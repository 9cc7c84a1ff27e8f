"""A parallel portfolio: several processes solve one subproblem, each with a seed of its own.

They share plans and bounds, but no part of the tree. A worker that dies costs only speed.
"""

import io
import pickle
import warnings
from dataclasses import replace
from typing import NamedTuple

from kepsolve.exchanges.columns import Plan
from kepsolve.mechanisms.log import SolverLog
from kepsolve.model.method import Method
from kepsolve.packing.subproblem import SolveState, Subproblem
from kepsolve.problem import Problem
from kepsolve.support.child_process import Channel, ChildProcess
from kepsolve.support.endings import how_it_ended


class Update(NamedTuple):
    """The sender's best plan, and its bound for the subproblem with this number."""

    number: int
    plan: Plan | None
    bound: float


class Portfolio:
    """The main process's side. It sends each new subproblem to the workers, as pickled bytes."""

    number = 0
    """This process's place in the portfolio."""

    def __init__(self, problem: Problem, method: Method, log: SolverLog) -> None:
        self._problem, self._method, self._log = problem, method, log
        self.workers: list[ChildProcess] = []
        self._subproblem: Subproblem | None = None
        self.subproblems = 0
        self._sent: Update | None = None
        # A lasting pickler sends each expression only once, so that the workers' caches know it again.
        self._pickler = pickle.Pickler(buffer := io.BytesIO())
        self._buffer = buffer

    def start(self) -> None:
        """Start the workers, unless they are running."""
        for number in range(1 + len(self.workers), self._method.threads):
            self.workers.append(worker := ChildProcess("kepsolve.mechanisms.maxrp.worker"))
            worker.send((replace(self._method, seed=self._method.seed + number), number))

    def synchronise(self, state: SolveState) -> None:
        """Take in the others' plans and bounds, and tell them ours."""
        if self.workers and state.subproblem is not self._subproblem:
            self._subproblem, self.subproblems = state.subproblem, self.subproblems + 1
            self._pickler.dump(
                (self._problem, state.subproblem, state.value, state.bound, state.plan, state.hint)
            )
            for worker in self.workers:
                worker.send(self._buffer.getvalue())
            self._buffer.truncate(self._buffer.seek(0))
        for worker in self.workers:
            for update in worker.pending():
                self._take(update, state)
        self._tell(state, *self.workers)

    def _take(self, update: Update, state: SolveState) -> None:
        """A plan may suit any subproblem, whose state checks the rows. A bound holds for one alone."""
        with self._log.running("process", "another process"):
            if update.plan is not None:
                state.add_solution(update.plan)
        if update.number == self.subproblems:
            state.update_bound(update.bound)

    def _tell(self, state: SolveState, *others: Channel) -> None:
        if others and (update := Update(self.subproblems, state.plan, state.bound)) != self._sent:
            self._sent = update
            for other in others:
                other.send(update)

    def stop(self) -> None:
        endings = [worker.process.poll() for worker in self.workers]
        for worker in self.workers:
            worker.stop()
        for code in filter(None, endings):
            warnings.warn(f"one of the solve's processes ended with {how_it_ended(code)}", RuntimeWarning, 2)
