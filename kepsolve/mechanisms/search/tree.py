"""The tree that decides whether some rejection-proof solution reaches a target."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from kepsolve.mechanisms.search.branching import Brancher, Side
from kepsolve.mechanisms.search.lp import NodeLp
from kepsolve.mechanisms.search.nodes import Nodes

ROOT_ROUNDS = 40
NODE_ROUNDS = 3
# After this many dead ends the search moves to the best open node, as long as open nodes take little memory.
PATIENCE = 3
ROAMING_BYTES = 150e6
# Beyond this, the oldest open nodes give up their LPs. They start again from the root's, with more cuts.
MAX_OPEN_BYTES = 250e6
AFRESH_ROUNDS = 8
Open = tuple[NodeLp, Side | None]


def _bytes(waiting: list[Open], root: NodeLp) -> int:
    return sum(lp.bytes for lp in {lp for lp, _ in waiting} - {root})


def _from_root(root: NodeLp, lp: NodeLp, side: Side) -> Side:
    """The same child, as one step from the root."""
    forbidden = ~np.isin(root.columns, lp.columns[lp.allowed & ~side.forbidden])
    required = np.union1d(np.flatnonzero(~lp.optional), side.required)
    fall = root.objective - lp.objective + side.fall
    return replace(side, forbidden=forbidden, required=required, fall=fall)


def _make_room(waiting: list[Open], root: NodeLp) -> None:
    for k, (lp, side) in enumerate(waiting[:-2]):
        if side and lp is not root:
            if _bytes(waiting, root) <= MAX_OPEN_BYTES:
                return
            waiting[k] = root, _from_root(root, lp, side)


def explore(nodes: Nodes, brancher: Brancher, target: int) -> Iterator[NodeLp]:
    """Yield each node that has to be split. When the last is done, the record is at least as good as
    every rejection-proof solution that reaches the target.
    """
    waiting: list[Open] = [(nodes.root, None)]
    dead_ends = 0
    while waiting:
        if dead_ends >= PATIENCE and _bytes(waiting, nodes.root) < ROAMING_BYTES:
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
        has_own_lp = parent is not nodes.root  # Not so the root, nor a node that gave its LP up.
        rounds = NODE_ROUNDS if has_own_lp else AFRESH_ROUNDS if side else ROOT_ROUNDS
        is_open = nodes.settle(lp, target, rounds)
        if side and has_own_lp:
            brancher.learn(side, parent.objective - max(lp.objective, nodes.cutoff(target)))
        if is_open:
            if not (sides := brancher.split(lp, nodes.cutoff(target))):
                nodes.check_leaf(lp)
            waiting += [(lp, side) for side in reversed(sides)]
            _make_room(waiting, nodes.root)
            yield lp
        else:
            dead_ends += 1
