"""Primal heuristics, and their scheduler: the one that has gone longest without a success gets fewer turns.

They rest on two facts. Letting agents reject until none wants to ends in a rejection-proof plan, and adding
exchanges to such a plan keeps it so. No heuristic proves anything about the optimum.
"""

from collections.abc import Iterator
from functools import partial
from pkgutil import resolve_name

from kepsolve.exchanges.columns import Plan
from kepsolve.exchanges.linear import totals
from kepsolve.mechanisms.checking import checked
from kepsolve.mechanisms.maxrp.context import SearchContext
from kepsolve.mechanisms.maxrp.heuristics.base import Heuristic
from kepsolve.mechanisms.maxrp.heuristics.sampling import ModelSource
from kepsolve.mechanisms.maxrp.scheduler import Task, interleave
from kepsolve.mechanisms.maxrp.tree.targets import TreeHeuristic
from kepsolve.packing.subproblem import SolveState
from kepsolve.rejection.rkep import rejections, repaired

HEURISTICS: list[type[Heuristic]] = [
    resolve_name(f"{__name__}.dive_and_repair:DiveAndRepair"),
    resolve_name(f"{__name__}.price_guided:PriceGuided"),
    resolve_name(f"{__name__}.deal_repair:DealRepair"),
    resolve_name(f"{__name__}.lns:LargeNeighbourhoodSearch"),
]
"""These take turns with the proof."""
TREE_HEURISTICS: list[type[TreeHeuristic]] = [resolve_name(f"{__name__}.price_dive:PriceDive")]
"""These take turns with the nodes of each tree."""


class PrimalHeuristics:
    def __init__(self, context: SearchContext, models: ModelSource) -> None:
        self.context, self.models = context, models
        self._all = [
            kind(context, models) for kind in HEURISTICS if kind.name not in context.parameters.disabled
        ]

    def steps(self, state: SolveState) -> Iterator[None]:
        """Endless attempts, with a pause after each."""
        effort = self.context.effort
        tasks = [
            Task(self._attempts(one, state), is_ready=partial(self._may_run, one, state)) for one in self._all
        ]
        while True:
            before = state.plan
            for task in interleave(tasks, lambda: effort.work):
                task.due *= state.plan is before  # So it counts the work since the last success.
                yield
                before = state.plan
            effort.work += 1  # None is ready, so the proof goes on for a while.
            yield

    def _may_run(self, heuristic: Heuristic, state: SolveState) -> bool:
        earlier = self._all[: self._all.index(heuristic)]
        return heuristic.is_ready(state) and not any(
            one.goes_first() and one.is_ready(state) for one in earlier
        )

    def _attempts(self, heuristic: Heuristic, state: SolveState) -> Iterator[None]:
        context, problem, clock = self.context, self.context.problem, state.clock
        while True:
            clock.check()
            before = context.effort.work
            with context.log.running("heuristic", heuristic.name):
                if (plan := heuristic.attempt(state)) is not None and not heuristic.is_safe:
                    checked(problem, "maxrp", plan)
                    context.effort.work += context.parameters.scheduler.repair_work * problem.graph.size
                    plan = repaired(problem, plan, rejections(problem, plan, clock, any_gain=True), clock)
                if plan is not None:
                    self._offer(tuple(sorted(plan)), state)
            context.effort.work = max(context.effort.work, before + context.parameters.scheduler.attempt_work)
            self.models.sample_work += context.effort.work - before
            yield

    def _offer(self, plan: Plan, state: SolveState) -> None:
        """A rejection-proof plan that a set of agents blocks can still be a start for others."""
        context, ranking = self.context, state.subproblem.ranking
        if (
            context.blocking.sets
            and state.plan is not None
            and totals(ranking, plan) <= totals(ranking, state.plan)
        ):
            return
        if context.blocking.is_unblocked(plan, state.clock):
            state.add_solution(plan)
        else:
            context.on_blocked(plan)
