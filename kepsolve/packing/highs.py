"""The little of HiGHS that our linear programs share."""

from typing import Any

import highspy
import numpy as np

from kepsolve.support.arrays import Floats, Ints
from kepsolve.support.clock import Clock

INFINITY = float(highspy.kHighsInf)


def new_lp(lower: Floats, upper: Floats) -> Any:
    """A silent one-thread maximisation with these row bounds and no columns yet."""
    lp = highspy.Highs()
    lp.setOptionValue("output_flag", False)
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


def run(lp: Any, clock: Clock) -> bool:
    """Solve, and say whether an optimum was reached. Raises OutOfTime."""
    clock.check()
    # HiGHS measures its limit against the sum of all runs on this model.
    lp.setOptionValue("time_limit", lp.getRunTime() + clock.left + 0.05)
    lp.run()
    status = lp.getModelStatus()
    if status == highspy.HighsModelStatus.kTimeLimit:
        clock.check()
    return bool(status == highspy.HighsModelStatus.kOptimal)
