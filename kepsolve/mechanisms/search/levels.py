"""The search as a whole: lower the target from the LP bound until a rejection-proof solution reaches it."""

from itertools import count

from kepsolve.exchanges.columns import Columns
from kepsolve.mechanisms.incumbent import Incumbent
from kepsolve.mechanisms.search.branching import Brancher
from kepsolve.mechanisms.search.heuristic import Heuristic
from kepsolve.mechanisms.search.nodes import Nodes
from kepsolve.mechanisms.search.table import reduce
from kepsolve.mechanisms.search.tree import explore

ROOT_ROUNDS = 10
# At each target, the heuristic may take as many pivots as the tree at first, and a smaller share later.
EQUAL_SHARE_PIVOTS = 20_000
LATER_SHARE = 0.2


def solve(columns: Columns, incumbent: Incumbent) -> None:
    """Close the gap of an incumbent that already holds a rejection-proof plan."""
    nodes = Nodes(*reduce(columns, incumbent.problem.pool.owner), incumbent)
    is_open = nodes.settle(nodes.root, 0, ROOT_ROUNDS)
    incumbent.tighten(nodes.bound(nodes.root) if is_open else incumbent.value)
    if incumbent.closed:
        return
    heuristic, brancher = Heuristic(nodes), Brancher(nodes.table)
    # Counts go down one at a time. Scores have too many values for that, so their steps grow.
    step = max(1.0, nodes.unit / 8)
    while not incumbent.closed:
        _level(
            nodes, heuristic, brancher, max(incumbent.value + 1, incumbent.bound + 1 - int(step)), int(step)
        )
        step *= 1.5 if nodes.unit > 1 else 1


def _level(nodes: Nodes, heuristic: Heuristic, brancher: Brancher, target: int, step: int) -> None:
    """Let the tree and the heuristic take turns until the tree is done or the gap is closed."""
    incumbent, effort = nodes.incumbent, nodes.root.effort
    began = effort.pivots
    heuristic.attempt(nodes.root, target)
    spent, turns, misses = effort.pivots - began, count(), 0
    if incumbent.closed:
        return
    for lp in explore(nodes, brancher, target):
        in_tree = effort.pivots - began - spent
        if spent < min(in_tree, EQUAL_SHARE_PIVOTS + LATER_SHARE * in_tree):
            before, turn = effort.pivots, next(turns)
            if (turn % 2 == 0 or misses) and incumbent.value < target - step:
                # A plan a little below the target is what the user gets if time runs out.
                lower = max(incumbent.value + 1, target - step * (1 + misses))
                heuristic.attempt(nodes.root, lower)
                misses = misses + 1 if incumbent.value + 1 < lower else 0
            else:
                heuristic.attempt(nodes.root if turn % 4 == 1 else lp, max(target, incumbent.value + 1))
            spent += effort.pivots - before
        if incumbent.closed:
            return
    incumbent.tighten(target - 1)
