"""Dive and repair: round the LP, grant the agents their rejections, and round the LP of the rest.

It needs no list of the exchanges, and gives the first plan near the bound where there is none.
"""

import numpy as np

from kepsolve.exchanges.columns import Plan
from kepsolve.exchanges.linear import ArcSum, LinearExpression, WeightedSum, totals
from kepsolve.mechanisms.maxrp.heuristics.base import Heuristic
from kepsolve.packing.subproblem import SolveState, Subproblem
from kepsolve.rejection.rkep import after, rejections, repaired


class DiveAndRepair(Heuristic):
    name, is_safe = "dive and repair", True
    _subproblem: Subproblem | None = None
    _rounds_left = 0

    def is_ready(self, state: SolveState) -> bool:
        is_wanted = self.context.strategy.is_sampled and self.context.strategy.bound_first
        return is_wanted and (self._subproblem is not state.subproblem or self._rounds_left > 0)

    def goes_first(self) -> bool:
        return True

    def objective(self, subproblem: Subproblem) -> tuple[WeightedSum, int]:
        """A blend of the ranked objectives and the agents' values, and a transplant's weight in it."""
        problem, p = self.context.problem, self.context.parameters.dive_and_repair
        graph = problem.graph
        ranked: list[LinearExpression] = [*(row.expression for row in subproblem.held), *subproblem.ranking]
        first = int(bool(problem.required))  # The number of required recipients served weighs still more.
        weight = max(p.transplant_weight, *(int(expression.unit) for expression in ranked))
        best_arcs = np.array([expression.unit for expression in problem.gains])
        liked = float(weight) * graph.gain / np.append(best_arcs[graph.owner[graph.head]], 1)
        if self.context.seed:
            liked *= self.context.rng.uniform(0.7, 1.3, len(liked))
        return WeightedSum(
            *((round(weight * 4.0 ** (first - k) / each.unit), each) for k, each in enumerate(ranked)),
            (1, ArcSum(graph, (p.agents_weight * liked).astype(np.int64))),
            (1, ArcSum(graph, (p.internal_weight * liked).astype(np.int64), internal=True)),
        ), weight

    def _completed(self, fixed: Plan, state: SolveState) -> Plan:
        """With the exchanges that a dive finds among the other vertices."""
        return tuple(sorted(fixed + self.filling(fixed, state, self._objective, self._weight)))

    def attempt(self, state: SolveState) -> Plan | None:
        problem, clock, p = self.context.problem, state.clock, self.context.parameters.dive_and_repair
        if self._subproblem is not state.subproblem:
            self._subproblem, self._rounds_left = state.subproblem, p.rounds
            self._objective, self._weight = self.objective(state.subproblem)
            self._granted: Plan = ()
        plan, ranking = self._completed(self._granted, state), state.subproblem.ranking
        is_due = (p.rounds - self._rounds_left) % p.repair_every == 0
        self._rounds_left -= 1
        if state.plan is not None and totals(ranking, plan) <= totals(ranking, state.plan):
            self._rounds_left = 0
            return None
        found = rejections(problem, plan, clock, any_gain=True, keep_most=True)
        self._granted, self._rounds_left = after(self._granted, found), self._rounds_left * bool(found)
        return self._completed(repaired(problem, plan, found, clock), state) if is_due or not found else None
