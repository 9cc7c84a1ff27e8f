"""Exchanges of at most two vertices, by Edmonds's blossom algorithm. The LP lacks its odd-set rows."""

import numpy as np

from kepsolve.errors import KepsolveError
from kepsolve.exchanges.columns import NONE, Columns
from kepsolve.packing import solver_child
from kepsolve.packing.subproblem import SolveState
from kepsolve.support.child_process import Service
from kepsolve.support.clock import OutOfTime

MAX_WEIGHT = 2**110
"""The matching library's weights have 128 bits, and it doubles and adds them."""
PROCESS = Service("matching", solver_child.__name__)


def match(columns: Columns, state: SolveState, *, in_process: bool) -> None:
    """Solve a subproblem whose only rows are held objectives, by one weight that ranks them all.

    That assumes that each is held at the most that is possible. If the matching shows otherwise, or the
    weights are too large, the state stays unsolved.
    """
    held, size = state.subproblem.held, int(columns.vertices.max(initial=0)) + 1
    levels = [each.of(columns) for each in (*(row.expression for row in held), state.subproblem.objective)]
    weights = np.zeros(len(columns), dtype=object)
    for values in levels:
        weights = weights * (size * int(np.ptp(np.append(values, 0))) + 1) + values.astype(object)
    if weights.max(initial=0) > MAX_WEIGHT:
        return
    # A direct transplant is an edge to a vertex of its own. Of parallel edges, the heaviest stays.
    first, second = columns.vertices[:, 0], columns.vertices[:, 1]
    ends = np.sort(np.column_stack([first, np.where(second == NONE, first + size, second)]), axis=1).tolist()
    best = {tuple(ends[j]): j for j in np.argsort(weights, kind="stable").tolist() if weights[j] > 0}
    request = {"edges": [(u, v, weights[j]) for (u, v), j in best.items()]}
    state.clock.check()
    if (reply := solver_child.match(request) if in_process else PROCESS.ask(request, state.clock)) is None:
        raise OutOfTime
    if reply["status"] != "OPTIMAL":
        raise KepsolveError(f"the matching failed: {reply['status']}")
    chosen = np.array([best[min(edge), max(edge)] for edge in reply["chosen"]], dtype=np.int64)
    *reached, value = (int(values[chosen].sum()) for values in levels)
    state.add_solution(columns.plan(chosen), value)
    if reached <= [row.at_least for row in held]:
        state.update_bound(state.value)
