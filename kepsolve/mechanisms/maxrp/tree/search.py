"""Node selection: depth first, with a jump to the best open node after a few dead ends.

One tree decides whether some rejection-proof plan reaches a target. It can lend open nodes to workers.
"""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from kepsolve.mechanisms.maxrp.lp.node_lp import NodeLp
from kepsolve.mechanisms.maxrp.tree.branching import NO_CANDIDATE, Brancher, Child
from kepsolve.mechanisms.maxrp.tree.node import NOTHING, NodeSolver
from kepsolve.mechanisms.maxrp.tree.parts import Part

Node = tuple[NodeLp, Child | None]
"""An open node is its parent's LP, and the child's restrictions."""
NO_KEY = (NO_CANDIDATE, True)
"""For a child that no pseudo-cost is learnt from."""
WAITING_WORK = 5e-3
"""What a step counts for while all open nodes are lent, so that other searches get their turns."""
UNMEASURED_SHARE = 0.05
"""Memory is measured anew once the nodes solved since make up this share of the open ones."""


class Tree:
    """Ctrl-C can strike anywhere, so a node leaves the open ones only once its successors have joined them.

    Attributes:
        current: The LP that was last split.
        lent: The open nodes that workers have, by the number of the job.
    """

    def __init__(
        self, nodes: NodeSolver, brancher: Brancher, target: int, parts: Iterable[Part] | None = None
    ) -> None:
        """With ``parts``, it searches only those."""
        self.nodes, self.brancher, self.target, self.root = nodes, brancher, target, nodes.root
        self.current, self._parameters = nodes.root, nodes.context.parameters.tree
        self._open: list[Node] = [(nodes.root, None)] if parts is None else [*map(self._node, parts)]
        self.lent: dict[int, list[Node]] = {}
        self._bytes = self._unmeasured = 0
        """The memory of the open nodes' LPs, and how many nodes ago it was measured."""

    def __len__(self) -> int:
        """The open nodes that are not lent."""
        return len(self._open)

    @property
    def least(self) -> int:
        """The least value of the plans that it still looks for."""
        return max(self.target, self.nodes.state.value + 1)

    def steps(self, *, depth_first: bool = False) -> Iterator[None]:
        """Pause after each node. At the end, the state's bound is below the target, or met."""
        waiting, p, dead_ends = self._open, self._parameters, 0
        while waiting or self.lent:
            if not waiting:
                self.nodes.context.effort.work += WAITING_WORK
                yield
                continue
            if not depth_first and dead_ends >= p.dead_ends and self._bytes < p.best_first_bytes:
                estimates = [*map(_estimate, waiting)]
                best, dead_ends = estimates.index(max(estimates)), 0
                waiting[best:] = [*waiting[best + 1 :], waiting[best]]
            if waiting[-1][0].bound < self.nodes.cutoff(self.target):
                waiting.pop()
                continue
            waiting[-1:] = children = self._solve(*waiting[-1])
            dead_ends += not children
            self._limit_memory()
            yield
        self.nodes.state.update_bound(self.target - 1)

    def _solve(self, parent: NodeLp, child: Child | None) -> list[Node]:
        """The node's children, the most promising last."""
        nodes, target, p = self.nodes, self.target, self._parameters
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
            return []
        if not (children := self._on_a_deal(lp) or self.brancher.split(lp, nodes.cutoff(target))):
            nodes.check_leaf(lp)
        self.current = lp
        return [(lp, child) for child in reversed(children)]

    def _on_a_deal(self, lp: NodeLp) -> list[Child]:
        """One child for each member of a side deal that would block the LP's solution, if there is one."""
        members = self.nodes.cuts.coalitions.members(*lp.support) if lp.is_solved else []
        free = Child(np.zeros(len(lp.columns), dtype=bool), NOTHING, NO_KEY, 1.0)
        return [replace(free, rows=(member,)) for member in members]

    def _enter(self, lp: NodeLp, child: Child) -> None:
        lp.restrict(child.forbidden, child.required)
        for member in child.rows:
            lp.add(self.nodes.cuts.coalitions.row(member, lp.columns)[None], lasting=True)
        lp.branched += child.rows

    def _limit_memory(self) -> None:
        """Let the oldest open nodes give up their parents' LPs, and keep only their restrictions."""
        self._unmeasured += 1
        if self._unmeasured < UNMEASURED_SHARE * len(self._open):
            return
        children = Counter(lp for lp, _ in self._open if lp is not self.root)
        self._bytes, self._unmeasured = sum(lp.bytes for lp in children), 0
        for k, node in enumerate(self._open[:-2]):
            if self._bytes <= self._parameters.max_open_bytes:
                return
            if (lp := node[0]) is not self.root:
                self._open[k], children[lp] = self._from_root(self._part(node)), children[lp] - 1
                self._bytes -= 0 if children[lp] else lp.bytes

    def lend(self, job: int, most: int, lp_bytes: float) -> list[Part]:
        """Give a job the oldest open nodes, which tend to have the largest subtrees."""
        self.lent[job] = self._open[:most]
        del self._open[:most]
        return self._parts(self.lent[job], lp_bytes)

    def take_back(self, job: int, left: Iterable[Part] | None = None) -> None:
        """What the job has ``left`` replaces its nodes. Without that, they are all open again."""
        self._open[:0] = self.lent[job] if left is None else [*map(self._node, left)]
        del self.lent[job]

    def parts(self, lp_bytes: float = 0) -> list[Part]:
        """All open nodes, lent or not. They keep their LPs up to this size in all."""
        return self._parts([*(node for nodes in self.lent.values() for node in nodes), *self._open], lp_bytes)

    def _parts(self, some: Sequence[Node], lp_bytes: float) -> list[Part]:
        parts = []
        for lp, child in some:
            if not lp.bound < self.nodes.cutoff(self.target):
                parts.append(self._part((lp, child)))
                if child and lp is not self.root and lp.bytes <= lp_bytes:
                    parts[-1], lp_bytes = replace(parts[-1], warm=(lp, child)), lp_bytes - lp.bytes
        return parts

    def _part(self, node: Node) -> Part:
        lp, child = node
        child = child or Child(np.zeros(len(lp.columns), dtype=bool), NOTHING, NO_KEY, 1.0)
        allowed = np.zeros(len(self.nodes.model.columns), dtype=bool)
        allowed[lp.columns[lp.allowed & ~child.forbidden]] = True
        required = lp.vertices[np.union1d(np.flatnonzero(~lp.optional), child.required)]
        return Part(allowed, required, lp.branched + child.rows, float(_estimate(node)))

    def _node(self, part: Part) -> Node:
        if part.warm is None:
            return self._from_root(part)
        part.warm[0].effort = self.root.effort  # It came with a copy of the sender's.
        return part.warm

    def _from_root(self, part: Part) -> Node:
        """The part, as one step from the root."""
        root = self.root
        required = np.flatnonzero(np.isin(root.vertices, part.required))
        degradation = root.objective - part.estimate
        return root, Child(~part.allowed[root.columns], required, NO_KEY, 1.0, degradation, part.rows)


def _estimate(node: Node) -> float:
    lp, child = node
    return lp.objective - (child.degradation if child else 0)
