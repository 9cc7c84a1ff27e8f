"""The price dive: steer a node's LP by the agents' prices until they nearly accept it, then dive a few nodes.

It finds rejection-proof plans early, so that the tree has only the proof left to do. See `lp.agent_lp` for
the prices.
"""

import math
from collections.abc import Iterator
from itertools import count

import numpy as np

from kepsolve.mechanisms.maxrp.lp.node_lp import NodeLp
from kepsolve.mechanisms.maxrp.tree.branching import Brancher
from kepsolve.mechanisms.maxrp.tree.node import NodeSolver
from kepsolve.mechanisms.maxrp.tree.search import Tree
from kepsolve.support.arrays import Floats


class PriceDive:
    name = "price dive"

    def __init__(self, nodes: NodeSolver) -> None:
        self.nodes, self.agent_lps, self.parameters = (
            nodes,
            nodes.pool.agent_lps,
            nodes.context.parameters.price_dive,
        )
        self.brancher = Brancher(nodes.table, nodes.context.parameters.tree)
        self._best: dict[int, tuple[Floats, float]] = {}
        """By target, the prices that came closest to a proof of acceptance, and their gap."""

    def attempts(self, tree: Tree, step: int) -> Iterator[None]:
        """In turn: from the root, from the tree's node, and below the target in case time runs out."""
        state, target, misses = self.nodes.state, tree.target, 0
        self._attempt(tree.root, target)
        for turn in count():
            yield
            if (turn % 2 == 0 or misses) and state.value < target - step:
                lower = max(state.value + 1, target - step * (1 + misses))
                self._attempt(tree.root, lower)
                misses = misses + 1 if state.value + 1 < lower else 0
            else:
                self._attempt(tree.root if turn % 4 == 1 else tree.current, max(target, state.value + 1))

    def _steer(self, lp: NodeLp, prices: Floats, noise: float) -> None:
        nodes, surplus = self.nodes, self.parameters.surplus
        liked = (1 - surplus) * self.agent_lps.met(lp.columns, prices) + surplus * nodes.model.agents_value[
            lp.columns
        ]
        lp.set_cost(
            nodes.cost(lp.columns, liked * np.exp(noise * nodes.context.rng.standard_normal(len(liked))))
        )

    def _attempt(self, start: NodeLp, target: int) -> None:
        nodes, p, lp = self.nodes, self.parameters, start.copy()
        lp.fix_by_reduced_cost(nodes.cutoff(target))
        lp.shrink()
        if nodes.is_coarse and lp.bound * nodes.unit > target + nodes.context.parameters.tree.perturbation:
            # Transplants beyond the target would be chased at the agents' expense. Scores get no such
            # cap, because few solutions come close to any one sum of scores.
            lp.add(-nodes.values[lp.columns][None].astype(np.float32), float(target))
        if target in self._best:
            self._steer(lp, self._best[target][0], p.noise)
        last = math.inf
        for _ in range(p.repricings):
            if not nodes.solve(lp, target, p.cut_rounds) or nodes.state.value >= target:
                return
            prices, gap = self.agent_lps.fit(*nodes.point(lp), nodes.state.clock)
            if target not in self._best or gap < 1.3 * self._best[target][1]:
                self._best[target] = prices, gap
            if gap >= 0.9 * last:
                break
            last = gap
            self._steer(lp, prices, 0)
        if nodes.solve(lp, target, 0):
            depth = max(4, len(nodes.root.vertices) // 15)
            nodes.dive(
                lp,
                target,
                p.cut_rounds,
                lambda lp: self.brancher.split(lp, nodes.cutoff(target)),
                math.inf,
                depth,
            )
