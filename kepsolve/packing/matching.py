"""Exchanges of at most two vertices, by Edmonds's blossom algorithm. The packing LP lacks its odd sets."""

import numpy as np

from kepsolve.errors import KepsolveError
from kepsolve.exchanges.columns import NONE, Columns
from kepsolve.packing import solver_child, solver_process
from kepsolve.packing.goals import Record
from kepsolve.support.clock import Clock, OutOfTime

# The library's weights have 128 bits, and it doubles and adds them.
MAX_WEIGHT = 2**110
# The blossom algorithm cannot be interrupted. Above this product of vertices and edges it may take over
# half a second, so the LP goes first, and the matching runs in a child process.
MAX_WORK_IN_PROCESS = 10**7


def is_quick(columns: Columns) -> bool:
    return len(np.unique(columns.vertices)) * len(columns) <= MAX_WORK_IN_PROCESS


def _heaviest(edges: list[tuple[int, int, int]], clock: Clock, in_process: bool) -> list[tuple[int, int]]:
    clock.check()
    request = {"edges": edges}
    reply = solver_child.match(request) if in_process else solver_process.MATCHING.ask(request, clock)
    if reply is None:
        raise OutOfTime
    if reply["status"] != "OPTIMAL":
        raise KepsolveError(f"the matching failed: {reply['status']}")
    return list(reply["chosen"])


def match(columns: Columns, record: Record) -> None:
    """Close a record whose goal has only held rows, unless its numbers are too large.

    Each held row asks for the most that is possible, so a weight that ranks them first meets them all.
    """
    goal, size = record.goal, int(columns.vertices.max(initial=0)) + 1
    levels = [measure.of(columns) for measure in (*(need.measure for need in goal.held), goal.objective)]
    weights = np.zeros(len(columns), dtype=object)
    for values in levels:
        weights = weights * (size * int(np.ptp(np.append(values, 0))) + 1) + values.astype(object)
    if weights.max(initial=0) > MAX_WEIGHT:
        return
    # A direct transplant is an edge to a vertex of its own. Of parallel edges, the last one stays.
    first, second = columns.vertices[:, 0], columns.vertices[:, 1]
    ends = np.sort(np.column_stack([first, np.where(second == NONE, first + size, second)]), axis=1).tolist()
    best = {tuple(ends[j]): j for j in np.argsort(weights, kind="stable").tolist() if weights[j] > 0}
    matched = _heaviest([(u, v, weights[j]) for (u, v), j in best.items()], record.clock, is_quick(columns))
    chosen = np.array([best[min(edge), max(edge)] for edge in matched], dtype=np.int64)
    if all(values[chosen].sum() >= need.at_least for values, need in zip(levels, goal.held, strict=False)):
        record.offer(columns.plan(chosen), int(levels[-1][chosen].sum()))
    record.tighten(record.value)
