"""The price-guided heuristic: reward the whole pool's LP for meeting the agents' prices, and dive.

An agent accepts a plan that meets all its prices (see `lp.agent_lp`). So the packing LP gets a reward for
each price that it meets, the prices are fitted to its answer, and so on. As in a penalty method, the reward
of a vertex grows for as long as its price is missed. Exact RKEP then checks the plan, and repairs it.
"""

import numpy as np

from kepsolve.exchanges.columns import NONE, Plan, covered
from kepsolve.mechanisms.maxrp.context import SearchContext
from kepsolve.mechanisms.maxrp.heuristics.base import Heuristic
from kepsolve.mechanisms.maxrp.heuristics.sampling import ModelSource
from kepsolve.mechanisms.maxrp.separators import CutGenerator
from kepsolve.mechanisms.maxrp.table import Table
from kepsolve.packing.relaxation import Relaxation
from kepsolve.packing.subproblem import SideConstraint, SolveState, Subproblem, residual
from kepsolve.rejection.rkep import rejections, repaired
from kepsolve.support.arrays import Floats, Ints
from kepsolve.support.compiled import compiled


@compiled
def _rewards(table: Table, columns: Ints, prices: Floats, weights: Floats, x: Floats, paid: Floats) -> Floats:
    """Each column's weighted sum of the prices that it meets. Adds what x pays each vertex to ``paid``.

    An exchange that is worth less to an agent than its vertices' prices meets the same share of each.
    """
    rewards = np.zeros(len(columns))
    for k, column in enumerate(columns):
        for slot, v in enumerate(table.vertices[column]):
            if v != NONE and prices[v] > 0:
                asked = 0.0
                for u in table.vertices[column]:
                    asked += prices[u] * (table.owner[u] == table.owner[v])
                met = prices[v] * min(1.0, table.pay[column, slot] / asked)
                rewards[k] += weights[v] * met
                paid[v] += x[k] * met
    return rewards


class PriceGuided(Heuristic):
    """Prices and rewards belong to vertices, so they carry over to other subproblems and samples."""

    name, is_safe = "price-guided", True

    def __init__(self, context: SearchContext, models: ModelSource) -> None:
        self.context, self.models, self.parameters = context, models, context.parameters.price_guided
        self._prices: Floats | None = None
        self._weights = np.full(context.problem.graph.size + 1, self.parameters.first_reward)
        self._penalty, self._noise = self.parameters.penalty_schedule[0]
        self._posed: tuple[CutGenerator, Subproblem, int] | None = None
        self._lp: Relaxation | None = None
        self._rounds = self._dives = self._idle = 0

    def goes_first(self) -> bool:
        """Its first dive gives the others a good plan to start from."""
        return not self._dives

    def _pose(self, cuts: CutGenerator, state: SolveState) -> None:
        """Set up a program that asks for more than the state has, with the columns that could give that."""
        self._model = model = cuts.model
        usable, subproblem = model.usable(state), state.subproblem
        if self._posed is None or self._posed[:2] != (cuts, subproblem):
            self._plain, internal = usable.relaxation(subproblem, state.clock), model.table.internal
            if model.is_complete:
                state.update_bound(self._plain.bound)
            self._unit = float(model.table.pay[internal, 0].sum() + 1) / (
                model.columns.size[internal].sum() + 1
            )
        self._posed, self._lp, self._idle = (cuts, subproblem, state.value), None, 0
        keep = self._plain.survivors(state.value + 1)
        better = usable.row(SideConstraint(subproblem.objective, state.value + 1))
        self._columns, self._program = usable.places[keep], self._plain.program.adding(better).only(keep)

    def _objective(self, state: SolveState, columns: Ints) -> Ints:
        model, objective, liked = self._model, state.subproblem.objective, self._model.perturbation[columns]
        if self._prices is None:
            rewards = 0.3 * liked
        else:
            rewards = _rewards(
                model.table, columns, self._prices, self._weights, 0 * liked, 0 * self._weights
            )
        rewards += self._noise * liked * self.context.rng.random(len(columns))
        own = model.values(objective)[columns] / objective.unit
        whole: Ints = (self.parameters.transplant_weight * (own + rewards / self._unit)).astype(np.int64)
        return whole

    def attempt(self, state: SolveState) -> Plan | None:
        """One round, and perhaps a dive."""
        cuts, p, effort = self.models.current(state), self.parameters, self.context.effort
        if len(cuts.model.usable(state).columns) and self._posed != (cuts, state.subproblem, state.value):
            self._pose(cuts, state)
        if self._posed != (cuts, state.subproblem, state.value) or state.is_solved or not len(self._columns):
            self._dives += 1
            return None
        sizes = len(self._columns), len(self._program.limits) ** 2, len(self.context.problem.agents)
        effort.work += (work := float(np.dot(p.round_work, sizes)))
        objective = self._objective(state, self._columns)
        if (lp := self._lp) is None:
            lp = self._lp = Relaxation(self._program.with_objective(objective), state.clock)
        else:
            lp.set_objective(objective)
        lp.solve()
        self._rounds += 1
        if self._reprice(cuts, state, lp) > p.shortfall_to_dive and self._rounds % p.rounds_to_dive:
            return None
        effort.work += work * p.dive_rounds
        self._lp, self._dives, self._idle = None, self._dives + 1, self._idle + 1
        chosen = lp.dive(p.dive_grain)
        is_solution = chosen is not None and self._program.admits(chosen)
        plan = (
            self._accepted(self._program.columns.plan(chosen), state)
            if chosen is not None and is_solution
            else None
        )
        if self._idle == p.dives_per_penalty and (
            plan is None or state.subproblem.objective.total(plan) <= state.value
        ):
            self._penalty, self._noise = p.penalty_schedule[
                self.context.rng.integers(len(p.penalty_schedule))
            ]
            self._weights[:], self._idle = p.least_reward, 0
        return plan

    def _reprice(self, cuts: CutGenerator, state: SolveState, lp: Relaxation) -> float:
        """Returns by how much the LP's answer misses the prices that suit it best."""
        p, x = self.parameters, lp.point()
        support, x = self._columns[lp.working[x > 1e-6]], x[x > 1e-6]
        prices, _ = cuts.pool.agent_lps.fit(support, x, state.clock)
        _rewards(self._model.table, support, prices, self._weights, x, paid := np.zeros(len(prices)))
        missed = np.maximum(prices - paid, 0) / self._unit
        self._weights = (
            p.least_reward + p.fading * (self._weights - p.least_reward) + self._penalty * np.sqrt(missed)
        )
        self._prices = prices if self._prices is None else p.inertia * self._prices + (1 - p.inertia) * prices
        return float(missed.sum())

    def _accepted(self, plan: Plan, state: SolveState) -> Plan:
        """What is left after all rejections, filled up by another dive."""
        problem, clock = self.context.problem, state.clock
        if not (found := rejections(problem, plan, clock, any_gain=True, keep_most=True)):
            return plan
        plan = repaired(problem, plan, found, clock)
        free = self._model.listed.within(~covered(plan, problem.graph.size))
        if not len(free.columns):
            return plan
        rest = Subproblem(
            state.subproblem.objective, constraints=residual(state.subproblem.constraints, plan)
        )
        lp = Relaxation(free.program(rest).with_objective(self._objective(state, free.places)), clock)
        lp.solve()
        chosen = lp.dive(self.parameters.transplant_weight)
        return plan + free.columns.plan(chosen) if chosen is not None and lp.program.admits(chosen) else plan
