"""Integer programs on CBC: what it is asked, and how its answers are checked."""

import math

import numpy as np

from kepsolve.errors import InputError, KepsolveError
from kepsolve.packing import cbc_process
from kepsolve.packing.program import Packed, Program, Row
from kepsolve.support.arrays import Flags
from kepsolve.support.clock import Clock

# Above this objective coefficient, CBC's tolerances can hide a better solution.
TRUSTED = 10**6
MAX_NEAR_MISSES = 300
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


def solve(
    program: Program,
    clock: Clock,
    *,
    above: int | None = None,
    tight: Flags | None = None,
    nodes: int | None = None,
) -> Packed:
    """Solve as it stands. The choice returned has been checked against every row in whole numbers.

    ``above`` lets CBC ignore solutions that are worth no more. ``tight`` flags rows to be met with
    equality.

    CBC's preprocessing is off, and each call has a new model: both shortcuts have given wrong optima.
    """
    if nodes or np.abs(program.objective).max(initial=0) <= TRUSTED:
        return _solve(program, clock, above, tight, nodes)
    # With larger numbers, a proof is that no solution meets a row which asks for one step more.
    best, wider = UNKNOWN, None if tight is None else np.append(tight, False)
    while True:
        if above is None:
            found = _solve(program, clock, None, tight)
        else:
            found = _solve(program.adding(Row.dense(program.objective, above + 1)), clock, None, wider)
        if found.chosen is not None:
            best, above = Packed(found.chosen, found.value, math.inf), found.value
        elif best.chosen is None:
            return found
        else:
            return Packed(best.chosen, best.value, best.value if found.proven else math.inf)


def _solve(
    program: Program,
    clock: Clock,
    above: int | None,
    tight: Flags | None,
    nodes: int | None = None,
    misses: int = 0,
) -> Packed:
    rows = _rows(program, tight)
    if rows is None:
        return Packed(None, 0, -math.inf)
    if not len(program.columns):
        return Packed(np.zeros(0, dtype=np.int64), 0, 0)
    if not clock.left:
        return UNKNOWN
    step = min(1.0, TRUSTED / max(1, int(np.abs(program.objective).max())))
    request = {
        "objective": (program.objective * step).tolist(),
        "step": step,
        "rows": rows,
        "above": None if above is None else (above + 0.5) * step,
        "nodes": nodes,
    }
    if (reply := cbc_process.ask(request, clock)) is None:
        return UNKNOWN
    status = reply["status"]
    if status in ("INFEASIBLE", "INT_INFEASIBLE", "CUTOFF"):
        # CBC also says this when the time limit cuts it short.
        return Packed(None, 0, -math.inf) if clock.left > 0.1 else UNKNOWN
    if status not in ("OPTIMAL", "FEASIBLE", "NO_SOLUTION_FOUND"):
        if clock.left > 0.1:
            raise KepsolveError(f"CBC failed: {status}")
        return UNKNOWN
    if reply["chosen"] is None:
        return UNKNOWN
    chosen = np.array(reply["chosen"], dtype=np.int64)
    if not program.packs(chosen):
        if clock.left > 0.1:
            raise KepsolveError("CBC returned exchanges that overlap")
        return UNKNOWN
    if missed := [row.excluding(chosen) for row in program.rows if not row.holds(chosen)]:
        tight = None if tight is None else np.append(tight, [False] * len(missed))
        if misses == MAX_NEAR_MISSES:
            raise InputError(
                "too many plans differ only in the last digits of their scores to prove one the best; "
                "round the scores to fewer digits, or use count values"
            )
        return _solve(program.adding(*missed), clock, above, tight, nodes, misses + 1)
    value = program.value(chosen)
    if status == "OPTIMAL":
        return Packed(chosen, value, value)
    bound = (reply["bound"] or math.inf) / step
    return Packed(chosen, value, math.floor(bound * (1 + 1e-7) + 1e-4) if value < bound < 1e30 else math.inf)
