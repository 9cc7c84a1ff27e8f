"""Deal repair: carry out a side deal that blocks the plan, fill the plan up again, and repeat.

Unlike the repair of rejections this need not end, so it starts again after a while. It looks only for a first
unblocked plan, which the neighbourhood search can then improve.
"""

from kepsolve.exchanges.columns import Plan, covered
from kepsolve.mechanisms.maxrp.heuristics.base import Heuristic
from kepsolve.packing.subproblem import SolveState, Subproblem, residual
from kepsolve.rejection.rkep import rejections, repaired


class DealRepair(Heuristic):
    name, is_safe = "deal repair", True
    _plan: Plan = ()
    _steps = 0

    def is_ready(self, state: SolveState) -> bool:
        return bool(self.context.blocking.sets) and state.plan is None

    def attempt(self, state: SolveState) -> Plan | None:
        context, problem, clock, blocking = (
            self.context,
            self.context.problem,
            state.clock,
            self.context.blocking,
        )
        if self._steps % context.parameters.separators.deal_repair_steps == 0:
            self._plan = state.hint
        self._steps += 1
        for k in context.rng.permutation(len(blocking.sets)):
            context.effort.work += context.parameters.separators.deal_work
            if deal := blocking.deal(self._plan, blocking.sets[k], clock):
                break
        else:
            self._steps = 0
            return self._plan
        plan = tuple(sorted({*self._plan, *deal.makes} - set(deal.drops)))
        plan += self._filling(plan, state)
        plan = repaired(problem, plan, rejections(problem, plan, clock, any_gain=True, keep_most=True), clock)
        self._plan = tuple(sorted(plan + self._filling(plan, state)))
        return None

    def _filling(self, plan: Plan, state: SolveState) -> Plan:
        """Exchanges among the vertices that the plan leaves, from a dive."""
        rest = Subproblem(
            state.subproblem.objective, constraints=residual(state.subproblem.constraints, plan)
        )
        dive = SolveState(rest, state.clock)
        self.context.source().within(~covered(plan, self.context.problem.graph.size)).round(dive)
        return dive.plan or ()
