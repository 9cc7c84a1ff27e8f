"""What a worker does with open nodes of a tree."""

import math
import time
from collections.abc import Iterator
from contextlib import suppress

from kepsolve.mechanisms.maxrp.heuristics import TREE_HEURISTICS
from kepsolve.mechanisms.maxrp.jobs import Outcome, Subtrees, TreeOrder
from kepsolve.mechanisms.maxrp.tree.branching import Brancher
from kepsolve.mechanisms.maxrp.tree.node import NodeSolver
from kepsolve.mechanisms.maxrp.tree.search import Tree
from kepsolve.mechanisms.maxrp.tree.targets import first_step
from kepsolve.support.clock import OutOfTime


class TreeWorker:
    """Works on the subtrees of one subproblem, or of one relaxation of it."""

    def __init__(self, nodes: NodeSolver) -> None:
        self._nodes, self._parameters, self._has_root = nodes, nodes.context.parameters, False
        self._dives: tuple[Tree, Iterator[object]] | None = None
        """A tree without nodes, from whose LPs the heuristics start, and their attempts."""

    def run(self, order: TreeOrder, seconds: float) -> Outcome:
        """Search the parts depth first, which leaves few nodes to send back. Without any, look for plans."""
        nodes, state, given, p = self._nodes, self._nodes.state, order.subtrees, self._parameters
        state.value, state.bound = max(state.value, order.value), math.inf  # A bound holds for one job alone.
        known, before = set(nodes.pool.larger()), state.value
        nodes.pool.remember(each for each in given.deviations if each not in known)
        known.update(given.deviations)
        brancher = Brancher(nodes.table, p.tree, order.agent)
        brancher.history.update((key, [*cost]) for key, cost in given.pseudo_costs.items())
        if not self._has_root and not (given.parts and all(part.warm for part in given.parts)):
            nodes.solve(nodes.root, state.value + 1, p.tree.first_rounds)
            self._has_root = True
        tree, until = Tree(nodes, brancher, order.target, given.parts), time.monotonic() + seconds
        with suppress(OutOfTime):
            for _ in tree.steps(depth_first=True) if given.parts else self._attempts(tree):
                if state.value > before or time.monotonic() >= until:
                    break
        if self._dives and self._dives[0].target == tree.target and given.parts:
            self._dives[0].current = tree.current
        left = Subtrees(
            tree.parts(p.parallel.lp_bytes),
            [new for new in nodes.pool.larger() if new not in known][-p.parallel.new_deviations :],
            {key: cost for key, cost in brancher.history.items() if cost != given.pseudo_costs.get(key)},
        )
        return Outcome(state.plan, state.value, math.inf, nodes.context.statistics, left=left)

    def _attempts(self, tree: Tree) -> Iterator[object]:
        if self._dives is None or self._dives[0].target != tree.target:
            nodes, disabled = self._nodes, self._parameters.disabled
            kinds, step = (
                (kind for kind in TREE_HEURISTICS if kind.name not in disabled),
                int(first_step(nodes)),
            )
            self._dives = tree, zip(*(kind(nodes).attempts(tree, step) for kind in kinds), strict=False)
        return self._dives[1]
