"""The little of HiGHS that our linear programs share."""

import os
import threading
import weakref
from collections.abc import Callable
from queue import SimpleQueue
from typing import Any

import highspy
import numpy as np

from kepsolve.support.arrays import Floats, Ints
from kepsolve.support.clock import Clock

INFINITY = float(highspy.kHighsInf)
_Job = tuple[Callable[[], object], "SimpleQueue[Exception | None]"]


def new_lp(lower: Floats, upper: Floats) -> Any:
    """A silent one-thread maximisation with these row bounds and no columns yet."""
    lp = highspy.Highs()
    lp.setOptionValue("output_flag", False)
    lp.setOptionValue("threads", 1)
    lp.setOptionValue("parallel", "off")
    lp.setOptionValue("presolve", "off")
    lp.changeObjectiveSense(highspy.ObjSense.kMaximize)
    empty = np.zeros(0, dtype=np.int32)
    lp.addRows(len(upper), lower, upper, 0, np.zeros(len(upper), dtype=np.int32), empty, np.zeros(0))
    return lp


def add_columns(lp: Any, cost: Floats, upper: Floats, entries: tuple[Ints, Ints, Floats]) -> None:
    """Add columns from their nonzeros (row, column, value)."""
    rows, columns, values = entries
    order = np.argsort(columns, kind="stable")
    starts = np.searchsorted(columns[order], np.arange(len(cost))).astype(np.int32)
    index = rows[order].astype(np.int32)
    lp.addCols(len(cost), cost, np.zeros(len(cost)), upper, len(order), starts, index, values[order])


def _serve(jobs: "SimpleQueue[_Job | None]") -> None:
    while job := jobs.get():
        try:
            job[0]()
            job[1].put(None)
        except Exception as error:
            job[1].put(error)
        del job  # Or the model would stay in memory until the next one comes.


class _SolverThread:
    """The thread on which one caller's LPs run. Handing an LP over costs about 25 microseconds.

    HiGHS gives each thread a pool of workers, sized by the first model run there, and refuses other sizes.
    A thread of our own leaves the user's pool alone. It also leaves the caller free to hear Ctrl-C.
    """

    def __init__(self) -> None:
        self.process_id = os.getpid()
        self._jobs: SimpleQueue[_Job | None] = SimpleQueue()
        threading.Thread(target=_serve, args=(self._jobs,), name="kepsolve-highs", daemon=True).start()
        weakref.finalize(self, self._jobs.put, None).atexit = False

    def run(self, lp: Any) -> None:
        done: SimpleQueue[Exception | None] = SimpleQueue()
        try:
            self._jobs.put((lp.run, done))
            error = done.get()
        except BaseException:
            lp.setOptionValue("time_limit", 0.0)  # The running solve sees this at its next pivot.
            ended: SimpleQueue[Exception | None] = SimpleQueue()
            self._jobs.put((lambda: None, ended))
            ended.get()
            raise
        if error:
            raise error


_callers = threading.local()


def _solver_thread() -> _SolverThread:
    """The caller's, which ends with it. A fork has no threads, and starts its own."""
    thread: _SolverThread | None = getattr(_callers, "thread", None)
    if thread is None or thread.process_id != os.getpid():
        thread = _callers.thread = _SolverThread()
    return thread


def run(lp: Any, clock: Clock) -> bool:
    """Solve, and say whether an optimum was reached. Raises OutOfTime."""
    clock.check()
    # HiGHS measures its limit against the sum of all runs on this model.
    lp.setOptionValue("time_limit", lp.getRunTime() + clock.left + 0.05)
    _solver_thread().run(lp)
    status = lp.getModelStatus()
    if status == highspy.HighsModelStatus.kTimeLimit:
        clock.check()
    return bool(status == highspy.HighsModelStatus.kOptimal)
