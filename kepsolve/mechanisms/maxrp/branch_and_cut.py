"""The compiled search, put together: the tree with its separators, and the primal heuristics.

It lasts for all subproblems of one solve, since a deviation gives valid cuts for every one of them.
"""

from collections.abc import Iterator

from kepsolve.exchanges.columns import Columns
from kepsolve.mechanisms.maxrp.context import SearchContext
from kepsolve.mechanisms.maxrp.heuristics import TREE_HEURISTICS, PrimalHeuristics
from kepsolve.mechanisms.maxrp.heuristics.sampling import ModelSource
from kepsolve.mechanisms.maxrp.scheduler import Task, interleave
from kepsolve.mechanisms.maxrp.tree.forest import Forest
from kepsolve.mechanisms.maxrp.tree.single_agent import SingleAgentRelaxation
from kepsolve.mechanisms.maxrp.tree.targets import search_targets
from kepsolve.packing.subproblem import SolveState


class BranchAndCut:
    def __init__(self, context: SearchContext, columns: Columns) -> None:
        """``columns`` are all exchanges, unless the strategy is to sample them."""
        self.context, self.columns, self.models = context, columns, ModelSource(context, columns)
        self.heuristics = PrimalHeuristics(context, self.models).steps

    def proof(self, state: SolveState, forest: Forest) -> Iterator[None]:
        """Solve the state, with a pause after each node. Others may improve the state meanwhile."""
        context, statistics = self.context, self.context.statistics
        if statistics.algorithm != "branch-and-cut":
            statistics.algorithm, statistics.iterations = "branch-and-cut", 0  # They now count nodes.
        cuts = self.models.current(state)
        tasks = {Task(search_targets(context, cuts, state, TREE_HEURISTICS, forest)): "tree"}
        if context.strategy.single_agent:
            aside = SingleAgentRelaxation(context, cuts, state, TREE_HEURISTICS, forest)
            head_start = context.parameters.tree.single_agent_head_start * (forest.stored_agent is None)
            tasks[Task(aside.steps(), head_start, is_ready=aside.is_ready)] = "single-agent relaxation"
        for task, name in tasks.items():
            task.steps = context.log.each_step("proof", name, task.steps)
        for _ in interleave(list(tasks), lambda: context.effort.work):
            yield
