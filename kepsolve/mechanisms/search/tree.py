"""The tree that decides whether some rejection-proof solution reaches a target."""

from collections.abc import Iterator

from kepsolve.mechanisms.search.branching import Brancher, Side
from kepsolve.mechanisms.search.lp import NodeLp
from kepsolve.mechanisms.search.nodes import Nodes

ROOT_ROUNDS = 40
NODE_ROUNDS = 3
# After this many dead ends the search moves to the best open node, as long as open nodes take little memory.
PATIENCE = 3
MAX_OPEN_BYTES = 300e6


def explore(nodes: Nodes, brancher: Brancher, target: int) -> Iterator[NodeLp]:
    """Yield each node that has to be split. When the last is done, the record is at least as good as
    every rejection-proof solution that reaches the target.
    """
    waiting: list[tuple[NodeLp, Side | None]] = [(nodes.root, None)]
    dead_ends = 0
    while waiting:
        if dead_ends >= PATIENCE and sum(lp.bytes for lp, _ in waiting) < MAX_OPEN_BYTES:
            estimates = [lp.objective - (side.fall if side else 0) for lp, side in waiting]
            waiting.append(waiting.pop(estimates.index(max(estimates))))
            dead_ends = 0
        parent, side = waiting.pop()
        if parent.bound < nodes.cutoff(target):
            continue
        lp = parent.child()
        if side:
            lp.narrow(side.forbidden, side.required)
        nodes.ground.statistics.iterations += 1
        is_open = nodes.settle(lp, target, NODE_ROUNDS if side else ROOT_ROUNDS)
        if side:
            brancher.learn(side, parent.objective - max(lp.objective, nodes.cutoff(target)))
        if is_open:
            waiting += [(lp, side) for side in reversed(brancher.split(lp, nodes.cutoff(target)))]
            yield lp
        else:
            dead_ends += 1
