"""Node selection: depth first, with a jump to the best open node after a few dead ends.

One tree decides whether some rejection-proof plan reaches a target.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from kepsolve.mechanisms.maxrp.lp.node_lp import NodeLp
from kepsolve.mechanisms.maxrp.tree.branching import Brancher, Child
from kepsolve.mechanisms.maxrp.tree.node import NOTHING, NodeSolver


class Tree:
    """An open node is its parent's LP, and the child's restrictions. ``current`` was the last to be split."""

    def __init__(self, nodes: NodeSolver, brancher: Brancher, target: int) -> None:
        self.nodes, self.brancher, self.target, self.root = nodes, brancher, target, nodes.root
        self.current, self._parameters = nodes.root, nodes.context.parameters.tree
        self._open: list[tuple[NodeLp, Child | None]] = [(nodes.root, None)]

    def steps(self) -> Iterator[None]:
        """Pause after each node that is split. At the end, the state's bound is below the target, or met."""
        nodes, target, waiting, p, dead_ends = self.nodes, self.target, self._open, self._parameters, 0
        while waiting:
            if dead_ends >= p.dead_ends and self._bytes() < p.best_first_bytes:
                estimates = [lp.objective - (child.degradation if child else 0) for lp, child in waiting]
                waiting.append(waiting.pop(estimates.index(max(estimates))))
                dead_ends = 0
            parent, child = waiting.pop()
            if parent.bound < nodes.cutoff(target):
                continue
            lp, is_from_root = parent.copy(), parent is self.root
            if child:
                self._enter(lp, child)
            nodes.context.statistics.iterations += 1
            nodes.context.log.nodes += 1
            rounds = p.node_rounds if not is_from_root else p.restart_rounds if child else p.root_rounds
            is_open = nodes.solve(lp, target, rounds)
            if child and not is_from_root and not child.rows:
                self.brancher.learn(child, parent.objective - max(lp.objective, nodes.cutoff(target)))
            if not is_open:
                dead_ends += 1
                continue
            if not (children := self._on_a_deal(lp) or self.brancher.split(lp, nodes.cutoff(target))):
                nodes.check_leaf(lp)
            waiting += [(lp, child) for child in reversed(children)]
            self._limit_memory()
            self.current = lp
            yield
        nodes.state.update_bound(target - 1)

    def _on_a_deal(self, lp: NodeLp) -> list[Child]:
        """One child for each member of a side deal that would block the LP's solution, if there is one."""
        members = self.nodes.cuts.coalitions.members(*lp.support) if lp.is_solved else []
        free = Child(np.zeros(len(lp.columns), dtype=bool), NOTHING, ((-1, -1), True), 1.0)
        return [replace(free, rows=(member,)) for member in members]

    def _enter(self, lp: NodeLp, child: Child) -> None:
        lp.restrict(child.forbidden, child.required)
        for member in child.rows:
            lp.add(self.nodes.cuts.coalitions.row(member, lp.columns)[None], lasting=True)
        lp.branched += child.rows

    def _bytes(self) -> int:
        return sum(lp.bytes for lp in {lp for lp, _ in self._open} - {self.root})

    def _limit_memory(self) -> None:
        """Let the oldest open nodes give up their parents' LPs, and keep only their restrictions."""
        for k, (lp, child) in enumerate(self._open[:-2]):
            if child and lp is not self.root:
                if self._bytes() <= self._parameters.max_open_bytes:
                    return
                self._open[k] = self.root, self._from_root(lp, child)

    def _from_root(self, lp: NodeLp, child: Child) -> Child:
        """The same child, as one step from the root."""
        forbidden = ~np.isin(self.root.columns, lp.columns[lp.allowed & ~child.forbidden])
        required = np.union1d(np.flatnonzero(~lp.optional), child.required)
        degradation = self.root.objective - lp.objective + child.degradation
        return replace(
            child,
            forbidden=forbidden,
            required=required,
            degradation=degradation,
            rows=lp.branched + child.rows,
        )
