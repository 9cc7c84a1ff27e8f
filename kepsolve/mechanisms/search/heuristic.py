"""Finding rejection-proof solutions early, so that the tree has only the proof left to do."""

import math

import numpy as np

from kepsolve.mechanisms.search.branching import Brancher
from kepsolve.mechanisms.search.lp import NodeLp
from kepsolve.mechanisms.search.nodes import STEER, Nodes
from kepsolve.support.arrays import Floats

ROUNDS = 2
REPRICINGS = 6
NOISE = 0.3
# The share of an exchange's value that counts even above its price.
SURPLUS = 0.05


class Heuristic:
    """Steers the LP by prices until the agents are nearly content, then dives a few nodes."""

    def __init__(self, nodes: Nodes) -> None:
        self.nodes = nodes
        self.prices = nodes.ground.deviations.prices
        self.brancher = Brancher(nodes.table)
        self.gain = nodes.ground.gain
        self.depth = max(4, len(nodes.root.vertices) // 15)
        self.best: dict[int, tuple[Floats, float]] = {}

    def _steer(self, lp: NodeLp, prices: Floats, noise: float) -> None:
        liking = (1 - SURPLUS) * self.prices.met(lp.columns, prices) + SURPLUS * self.gain[lp.columns]
        liking = liking * np.exp(noise * self.nodes.ground.rng.standard_normal(len(liking)))
        lp.set_cost(self.nodes.cost(lp.columns, liking))

    def attempt(self, start: NodeLp, target: int) -> None:
        """Look below a node for a solution that reaches the target. A failure proves nothing."""
        nodes = self.nodes
        lp = start.child()
        lp.fix_by_reduced_cost(nodes.cutoff(target))
        lp.shrink()
        if not nodes.is_fine and lp.bound * nodes.unit > target - nodes.offset + STEER:
            # Transplants beyond the target would be chased at the agents' expense. Scores get no such
            # cap, because few solutions come close to any one sum of scores.
            lp.add(-nodes.values[lp.columns][None].astype(np.float32), float(target - nodes.offset))
        if target in self.best:
            self._steer(lp, self.best[target][0], NOISE)
        last = math.inf
        for _ in range(REPRICINGS):
            if not nodes.settle(lp, target, ROUNDS) or nodes.record.value >= target:
                return
            prices, gap = self.prices.fit(*nodes.point(lp), nodes.record.clock)
            if target not in self.best or gap < 1.3 * self.best[target][1]:
                self.best[target] = prices, gap
            if gap >= 0.9 * last:
                break
            last = gap
            self._steer(lp, prices, 0)
        self._dive(lp, target)

    def _dive(self, lp: NodeLp, target: int) -> None:
        nodes = self.nodes
        is_open = nodes.settle(lp, target, 0)
        for _ in range(self.depth):
            if not is_open or nodes.record.value >= target:
                return
            parent, is_open = lp, False
            for side in self.brancher.split(parent, nodes.cutoff(target)):
                lp = parent.child()
                lp.narrow(side.forbidden, side.required)
                if is_open := nodes.settle(lp, target, ROUNDS):
                    break
