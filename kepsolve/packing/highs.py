"""The little of HiGHS that our linear programs share."""

import os
import sys
from concurrent.futures import ThreadPoolExecutor
from inspect import CO_VARARGS
from types import FrameType
from typing import Any

import highspy
import numpy as np

from kepsolve.support.arrays import Floats, Ints
from kepsolve.support.clock import Clock

INFINITY = float(highspy.kHighsInf)
_CALLBACK_DATA = highspy.cb.HighsCallbackOutput
_OURS = os.path.dirname(os.path.dirname(__file__)) + os.sep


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


def _in_a_callback() -> bool:
    """Whether a solve of the user's own called us. Only a callback's five arguments show that."""
    frame: FrameType | None = sys._getframe()
    while frame := frame and frame.f_back:
        code = frame.f_code
        if (code.co_argcount >= 5 or code.co_flags & CO_VARARGS) and not code.co_filename.startswith(_OURS):
            for value in frame.f_locals.values():
                if _CALLBACK_DATA in map(type, value[:6] if type(value) is tuple else (value,)):
                    return True
    return False


def _run_on_one_thread(lp: Any) -> None:
    """HiGHS gives each calling thread a pool, sized by the first model run there, and refuses other sizes."""
    if not _in_a_callback() and lp.run() != highspy.HighsStatus.kError:
        highspy.Highs.resetGlobalScheduler(False)  # So that the user's next model may choose its size.
        return
    # This thread's pool is the user's, and ending it under their solve would crash. A new thread has none.
    with ThreadPoolExecutor(1) as elsewhere:
        elsewhere.submit(lp.run).result()


def run(lp: Any, clock: Clock) -> bool:
    """Solve, and say whether an optimum was reached. Raises OutOfTime."""
    clock.check()
    # HiGHS measures its limit against the sum of all runs on this model.
    lp.setOptionValue("time_limit", lp.getRunTime() + clock.left + 0.05)
    _run_on_one_thread(lp)
    status = lp.getModelStatus()
    if status == highspy.HighsModelStatus.kTimeLimit:
        clock.check()
    return bool(status == highspy.HighsModelStatus.kOptimal)
