"""Iterative deepening on the objective: ask for a plan at the bound, and lower that target until one exists.

The optimum lies within a few transplants of the LP bound, and a high target lets reduced costs fix most
columns.
"""

from collections.abc import Iterator, Sequence
from typing import Protocol

from kepsolve.mechanisms.maxrp.context import SearchContext
from kepsolve.mechanisms.maxrp.scheduler import Task, interleave
from kepsolve.mechanisms.maxrp.separators import CutGenerator
from kepsolve.mechanisms.maxrp.tree.branching import Brancher
from kepsolve.mechanisms.maxrp.tree.forest import Forest
from kepsolve.mechanisms.maxrp.tree.node import NodeSolver
from kepsolve.mechanisms.maxrp.tree.search import Tree
from kepsolve.packing.subproblem import SolveState


class TreeHeuristic(Protocol):
    """A heuristic that starts from the tree's LPs. It adds its plans through the node solver."""

    name: str

    def __init__(self, nodes: NodeSolver) -> None: ...

    def attempts(self, tree: Tree, step: int) -> Iterator[None]:
        """Endless attempts at the tree's target, or a few ``step`` below it, with a pause after each."""


def first_step(nodes: NodeSolver) -> float:
    """By how much the target falls at first."""
    return max(1.0, nodes.unit / 8)


def search_targets(
    context: SearchContext,
    cuts: CutGenerator,
    state: SolveState,
    heuristics: Sequence[type[TreeHeuristic]],
    forest: Forest,
) -> Iterator[None]:
    """Solve the state, with a pause after each node."""
    if not len(columns := cuts.model.usable(state).places):
        if not len(cuts.pool.table.internal):  # Else some agent rejects the empty plan.
            state.add_solution(())
        state.update_bound(state.value)
        return
    nodes, p = NodeSolver(context, cuts, state, columns), context.parameters.tree
    for _ in nodes.cut_loop(nodes.root, state.value + 1, p.first_rounds):
        state.update_bound(nodes.bound(nodes.root))
        yield
    state.update_bound(nodes.bound(nodes.root))
    helpers = [kind(nodes) for kind in heuristics if kind.name not in context.parameters.disabled]
    brancher, step = Brancher(nodes.table, p, cuts.pool.only), first_step(nodes)

    def share(pivots: float) -> float:
        return context.own_part(1.0 if pivots < p.equal_share_pivots else p.later_share)

    while not state.is_solved:
        tree = forest.start(nodes, brancher, max(state.value + 1, int(state.bound) + 1 - int(step)))
        attempts = (
            context.log.each_step("heuristic", one.name, one.attempts(tree, int(step))) for one in helpers
        )
        tasks = [*(Task(steps, share=share) for steps in attempts), Task(tree.steps())]
        for _ in interleave(tasks, lambda: context.effort.pivots):
            yield
            if state.is_solved or state.bound < tree.target:
                break
        yield
        # A count goes down one at a time. Scores have too many values for that. And where there is no plan
        # yet there may be none at all, which only the lowest target can prove.
        step *= 1.0 if nodes.is_coarse and state.plan is not None else 1.5
