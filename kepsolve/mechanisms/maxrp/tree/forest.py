"""The trees of one subproblem, for those who share them out among workers or store them."""

from typing import Any

from kepsolve.mechanisms.maxrp.separators import CutGenerator
from kepsolve.mechanisms.maxrp.tree.branching import Brancher
from kepsolve.mechanisms.maxrp.tree.node import NodeSolver
from kepsolve.mechanisms.maxrp.tree.parts import Part, model_digest
from kepsolve.mechanisms.maxrp.tree.search import Tree
from kepsolve.packing.subproblem import SolveState

Stored = dict[str, Any]
"""A tree as JSON data. Its parts hold every plan that reaches its target."""


class Forest:
    """At most two trees are under way: the main one, and that of the single-agent relaxation."""

    def __init__(self, state: SolveState, stored: list[Stored] | None = None) -> None:
        """``stored`` is what `to_json` gave in an earlier run."""
        self._state, self._subproblem = state, state.subproblem
        self._stored = {tree["agent"] is None: tree for tree in stored or ()}
        self._trees: dict[bool, Tree] = {}

    def is_for(self, state: SolveState) -> bool:
        """The incumbent is the state of one subproblem after another."""
        return state is self._state and state.subproblem is self._subproblem

    @property
    def trees(self) -> list[Tree]:
        """Those whose question is still open."""
        return [
            tree
            for tree in self._trees.values()
            if tree.least <= min(self._state.bound, tree.nodes.state.bound)
        ]

    @property
    def stored_agent(self) -> int | None:
        """The agent of a stored tree of the relaxation that has yet to be continued."""
        stored = self._stored.get(False)
        return stored["agent"] if stored and stored["target"] == self._state.bound else None

    def start(self, nodes: NodeSolver, brancher: Brancher, target: int) -> Tree:
        """A tree for this target or, if one was stored, that one with its own target."""
        is_main, state = nodes.pool.only is None, nodes.state
        stored = self._stored.get(is_main)
        if stored and _fits(stored, nodes.cuts) and stored["target"] <= state.bound:
            parts = [Part.from_json(part, nodes.model) for part in stored["parts"]]
            tree = Tree(nodes, brancher, max(stored["target"], state.value + 1), parts)
            nodes.pool.remember(map(tuple, stored["deviations"]))
            for row, partner, answer, total, count in stored["pseudo_costs"]:
                brancher.history[(row, partner), answer] = [total, count]
        else:
            tree = Tree(nodes, brancher, target)
        self._trees[is_main] = tree
        self._stored.pop(is_main, None)
        return tree

    def to_json(self) -> list[Stored]:
        return [*self._stored.values(), *map(_stored, self.trees)]


def _fits(stored: Stored, cuts: CutGenerator) -> bool:
    return (stored["agent"], stored["model"]) == (cuts.pool.only, model_digest(cuts.model))


def _stored(tree: Tree) -> Stored:
    pool, history = tree.nodes.pool, tree.brancher.history
    return {
        "agent": pool.only,
        "model": model_digest(pool.model),
        "target": tree.least,
        "parts": [part.to_json() for part in tree.parts()],
        "deviations": [[*map(int, members)] for members in pool.larger()],
        "pseudo_costs": [
            [*map(int, key), answer, *map(float, cost)] for (key, answer), cost in history.items()
        ],
    }
