"""The search as a whole: lower the target from the LP bound until a rejection-proof solution reaches it."""

from collections.abc import Iterator
from itertools import count

from kepsolve.mechanisms.search.branching import Brancher
from kepsolve.mechanisms.search.ground import Ground
from kepsolve.mechanisms.search.heuristic import Heuristic
from kepsolve.mechanisms.search.nodes import Nodes
from kepsolve.mechanisms.search.tree import explore
from kepsolve.packing.goals import Record

ROOT_ROUNDS = 10
# At each target, the heuristic may take as many pivots as the tree at first, and a smaller share later.
EQUAL_SHARE_PIVOTS = 20_000
LATER_SHARE = 0.08


def steps(ground: Ground, record: Record) -> Iterator[None]:
    """Close a record, with a pause after each node. Others may improve the record meanwhile."""
    if not len(columns := ground.alive(record.goal, record.clock)):
        if all(need.at_least <= 0 for need in record.goal.rows) and not len(ground.table.internal):
            record.offer(())
        record.tighten(record.value)
        return
    nodes = Nodes(ground, record, columns)
    for _ in nodes.settling(nodes.root, record.value + 1, ROOT_ROUNDS):
        record.tighten(nodes.bound(nodes.root))
        yield
    record.tighten(nodes.bound(nodes.root))
    heuristic, brancher = Heuristic(nodes), Brancher(nodes.table, ground.deviations.only)
    # Counts go down one at a time. Scores have too many values for that, so their steps grow.
    step = max(1.0, nodes.unit / 8)
    while not record.closed:
        target = max(record.value + 1, int(record.bound) + 1 - int(step))
        yield from _level(nodes, heuristic, brancher, target, int(step))
        yield
        step *= 1.5 if nodes.is_fine else 1


def _level(nodes: Nodes, heuristic: Heuristic, brancher: Brancher, target: int, step: int) -> Iterator[None]:
    """Let the tree and the heuristic take turns until the tree is done or the gap is closed."""
    record, effort = nodes.record, nodes.root.effort
    began = effort.pivots
    heuristic.attempt(nodes.root, target)
    spent, turns, misses = effort.pivots - began, count(), 0
    if record.closed:
        return
    for lp in explore(nodes, brancher, target):
        in_tree = effort.pivots - began - spent
        if spent < min(in_tree, EQUAL_SHARE_PIVOTS + LATER_SHARE * in_tree):
            before, turn = effort.pivots, next(turns)
            if (turn % 2 == 0 or misses) and record.value < target - step:
                # A plan a little below the target is what the user gets if time runs out.
                lower = max(record.value + 1, target - step * (1 + misses))
                heuristic.attempt(nodes.root, lower)
                misses = misses + 1 if record.value + 1 < lower else 0
            else:
                heuristic.attempt(nodes.root if turn % 4 == 1 else lp, max(target, record.value + 1))
            spent += effort.pivots - before
        yield
        if record.closed or record.bound < target:
            return
    record.tighten(target - 1)
