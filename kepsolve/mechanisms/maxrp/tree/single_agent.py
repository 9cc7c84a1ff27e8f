"""The single-agent relaxation: prove that one agent rejects every plan at the bound, whatever the others do.

Where one agent is the obstacle, a tree that cuts and branches for it alone is far smaller. Any other agent is
cleared at once, by a plan that it accepts. Leaving constraints out is sound under all rules and side rows.
"""

from collections.abc import Iterator, Sequence

from kepsolve.mechanisms.maxrp.context import SearchContext
from kepsolve.mechanisms.maxrp.separators import CutGenerator
from kepsolve.mechanisms.maxrp.tree.forest import Forest
from kepsolve.mechanisms.maxrp.tree.targets import TreeHeuristic, search_targets
from kepsolve.packing.subproblem import SolveState


class SingleAgentRelaxation:
    def __init__(
        self,
        context: SearchContext,
        cuts: CutGenerator,
        state: SolveState,
        heuristics: Sequence[type[TreeHeuristic]],
        forest: Forest,
    ) -> None:
        self.context, self.cuts, self.state, self.heuristics = context, cuts, state, heuristics
        self._forest = forest
        self._tried: float | None = None

    def is_ready(self) -> bool:
        """It pays for a small gap in a coarse objective, and is tried once for each bound."""
        state, p = self.state, self.context.parameters.tree
        is_apt = state.subproblem.objective.unit <= p.coarse_unit and len(self.cuts.pool.agents) > 1
        return is_apt and self._tried != state.bound <= state.value + p.single_agent_gap

    def steps(self) -> Iterator[None]:
        while True:
            bound = int(self.state.bound)
            yield from self.refute(bound)
            self._tried = bound
            yield

    def refute(self, bound: int) -> Iterator[None]:
        """Try the agents in turn, until one rules out this bound or somebody else does."""
        context, state, p = self.context, self.state, self.context.parameters.tree
        first = self._forest.stored_agent or 0  # An earlier run has cleared those before.
        for lp in (each for each in self.cuts.pool.agent_lps.agents if each.agent >= first):
            relaxed = SolveState(state.subproblem, state.clock, bound - 1, bound)
            cuts, patience, until = (
                CutGenerator(context, self.cuts.model, int(lp.agent)),
                p.single_agent_restart,
                -1.0,
            )
            while not relaxed.is_solved:
                if context.effort.work > until:
                    search, until = (
                        search_targets(context, cuts, relaxed, self.heuristics, self._forest),
                        context.effort.work + patience,
                    )
                    patience *= p.restart_growth
                next(search, None)
                yield
                if state.bound < bound:
                    return
            if relaxed.plan is None:
                state.update_bound(bound - 1)
                return
