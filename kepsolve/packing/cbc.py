"""Integer programs on CBC: what it is asked, and how far its answers are believed.

Every solution that CBC returns is checked in integers. Its word that there is no better one is taken only
for programs with small whole coefficients. Its tolerances are about 2·10⁻⁵ of a coefficient, and with
coefficients of five digits it has called feasible programs infeasible.
"""

import math
from dataclasses import replace

import numpy as np

from kepsolve.errors import KepsolveError
from kepsolve.packing import solver_child
from kepsolve.packing.program import Packed, Program, scale_below
from kepsolve.support.arrays import Flags, Ints
from kepsolve.support.child_process import Service
from kepsolve.support.clock import Clock

MAX_COEFFICIENT = 1000
"""Up to this, CBC's tolerances stay below a fiftieth of a step."""
PROCESS = Service("CBC", solver_child.__name__)
UNKNOWN = Packed(None, 0, math.inf)


def _rows(program: Program, tight: Flags | None) -> list[tuple[list[int], list[float], str, float]] | None:
    """The rows for python-mip, or None if one without any column cannot hold."""
    rows, columns, values = program.entries(np.arange(len(program.columns)))
    order = np.argsort(rows, kind="stable")
    ends = np.searchsorted(rows[order], np.arange(len(program.limits) + 1)).tolist()
    index, value = columns[order].tolist(), values[order].tolist()
    result = []
    for r, limit in enumerate(program.limits.tolist()):
        span = slice(ends[r], ends[r + 1])
        if index[span]:
            result.append((index[span], value[span], "=" if tight is not None and tight[r] else "<", limit))
        elif limit < 0:
            return None
    return result


def is_reliable(program: Program) -> bool:
    """Whether the program's numbers are small enough for `solve`."""
    largest = [int(np.abs(program.objective).max(initial=0)), *(row.largest for row in program.rows)]
    return max(largest) <= MAX_COEFFICIENT


def search(program: Program, clock: Clock, *, above: int, nodes: int) -> Ints | None:
    """A solution worth more than ``above``, if CBC finds one in so many nodes. None proves nothing."""
    if not (rows := _rows(program, None)) or not clock.left:
        return None
    scale = scale_below(float(np.abs(program.objective).max()), 10**6)
    request = {"objective": (program.objective * scale).tolist(), "rows": rows, "nodes": nodes}
    reply = PROCESS.ask({**request, "cutoff": (above + 0.5) * scale}, clock)
    chosen = (
        None if reply is None or reply.get("chosen") is None else np.array(reply["chosen"], dtype=np.int64)
    )
    return chosen if chosen is not None and program.admits(chosen) and program.value(chosen) > above else None


def solve(
    program: Program, clock: Clock, *, tight: Flags | None = None, tiebreak: Ints | None = None, most: int = 0
) -> Packed:
    """The optimum of a program that `is_reliable`, or what CBC had at the time limit.

    Args:
        tight: Flags the rows that must hold with equality.
        tiebreak: A second objective, which totals 0 to ``most``. All of it weighs less than half a step of
            the first, so that an error of CBC's in its last digits cannot cost such a step.

    CBC gets no cutoff, its preprocessing is off, and each call has a new model: all three shortcuts have
    given wrong optima.
    """
    if not is_reliable(program):
        raise KepsolveError("internal error: CBC was asked for a proof with numbers that are too large")
    if (rows := _rows(program, tight)) is None:
        return Packed(None, 0, -math.inf)
    if not len(program.columns):
        return Packed(np.zeros(0, dtype=np.int64), 0, 0)
    if not (seconds := clock.left):
        return UNKNOWN
    weight = 1 if tiebreak is None else 2 * (most + 1)
    objective = program.objective * weight + (0 if tiebreak is None else tiebreak)
    request = {"objective": objective.astype(float).tolist(), "rows": rows, "nodes": None, "cutoff": None}
    if (reply := PROCESS.ask(request, clock)) is None:
        return UNKNOWN
    # Near its time limit CBC reports "infeasible" and other things that it has not shown.
    is_cut_short = clock.left < min(0.1 + 0.02 * seconds, 5)
    status = reply["status"]
    if status in ("INFEASIBLE", "INT_INFEASIBLE"):
        return UNKNOWN if is_cut_short else Packed(None, 0, -math.inf)
    chosen = None if reply.get("chosen") is None else np.array(reply["chosen"], dtype=np.int64)
    if chosen is None or not program.admits(chosen):
        if is_cut_short or status == "NO_SOLUTION_FOUND":
            return UNKNOWN
        raise KepsolveError(f"CBC failed: {status if chosen is None else 'its solution breaks a row'}")
    found = Packed(chosen, program.value(chosen), math.inf)
    if status == "OPTIMAL" and not is_cut_short:
        return replace(found, bound=found.value)
    bound = (reply["bound"] or math.inf) / weight + 0.25
    return replace(found, bound=math.floor(bound)) if found.value + 1 <= bound < 1e30 else found
