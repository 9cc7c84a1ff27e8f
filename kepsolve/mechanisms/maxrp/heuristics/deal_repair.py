"""Deal repair: carry out a side deal that blocks the plan, fill the plan up again, and repeat.

Unlike the repair of rejections this need not end, so it starts again after a while. It looks only for a first
unblocked plan, which the neighbourhood search can then improve.
"""

from kepsolve.exchanges.columns import Plan
from kepsolve.mechanisms.maxrp.heuristics.base import Heuristic
from kepsolve.packing.subproblem import SolveState
from kepsolve.rejection.rkep import rejections, repaired


class DealRepair(Heuristic):
    name, is_safe = "deal repair", True
    _plan: Plan = ()
    _steps = 0

    def is_ready(self, state: SolveState) -> bool:
        return bool(self.context.blocking.sets) and state.plan is None

    def attempt(self, state: SolveState) -> Plan | None:
        context, clock = self.context, state.clock
        problem, blocking = context.problem, context.blocking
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
        plan += self.filling(plan, state, state.subproblem.objective)
        plan = repaired(problem, plan, rejections(problem, plan, clock, any_gain=True, keep_most=True), clock)
        self._plan = tuple(sorted(plan + self.filling(plan, state, state.subproblem.objective)))
        return None
