"""A further process of the parallel portfolio. It solves the newest subproblem, and ends with its parent."""

import io
import pickle
import warnings

import kepsolve.mechanisms.maxrp.branch_and_cut  # noqa: F401  Compiled code loads before the pipe is read.
from kepsolve.mechanisms.incumbent import Incumbent
from kepsolve.mechanisms.maxrp.parallel import Portfolio
from kepsolve.mechanisms.maxrp.solver import Solver
from kepsolve.packing.subproblem import SolveState
from kepsolve.support.child_process import Channel
from kepsolve.support.clock import NO_LIMIT


class _Superseded(Exception):
    """The main process has gone on to another subproblem, which is this exception's argument."""


class _WorkerSide(Portfolio):
    def __init__(self, solver: Solver, parent: Channel, number: int) -> None:
        super().__init__(solver.problem, solver.method, solver.log)
        self._parent, self.number = parent, number

    def start(self) -> None:
        """A worker starts no others."""

    def synchronise(self, state: SolveState) -> None:
        for message in self._parent.pending():
            if isinstance(message, bytes):
                raise _Superseded(message)
            self._take(message, state)
        self._tell(state, self._parent)


def main() -> None:
    warnings.simplefilter("ignore")
    parent, stream = Channel.to_parent(), io.BytesIO()
    (method, number), unpickler = parent.receive(), pickle.Unpickler(stream)
    solver, message = None, None
    while True:
        while not isinstance(message, bytes):
            message = parent.receive()
        start = stream.tell()
        stream.write(message)
        stream.seek(start)
        problem, subproblem, value, bound, plan, hint = unpickler.load()
        if solver is None:
            solver = Solver(problem, method, Incumbent(problem, method.mechanism, NO_LIMIT))
            solver.portfolio = _WorkerSide(solver, parent, number)
        solver.portfolio.subproblems += 1
        solver.incumbent.hint, message = hint, None
        state = SolveState(subproblem, NO_LIMIT, value - (plan is not None), bound)
        if plan is not None:
            state.add_solution(plan)
        try:
            solver.solve(state)
            solver.portfolio.synchronise(state)
        except _Superseded as superseded:
            (message,) = superseded.args
