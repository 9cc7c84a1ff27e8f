"""``social``: the best plan of all, whatever the agents make of it. Each objective is one packing program."""

from kepsolve.exchanges.columns import Plan
from kepsolve.mechanisms.base import MechanismSolver
from kepsolve.packing.fixing import HeldFixing
from kepsolve.packing.subproblem import SolveState
from kepsolve.support.clock import Clock


class Solver(MechanismSolver):
    def start(self) -> None:
        problem, incumbent = self.problem, self.incumbent
        incumbent.add_solution(())
        if self._is_sum_of_agents and all(map(problem.knows_alone, problem.agents)):
            incumbent.add_solution(sum((problem.alone(agent).plan for agent in problem.agents), ()))
            incumbent.update_bound(incumbent.value)
        if not self._start_by_assignment():
            self._prepare_packing()

    def _start_by_assignment(self) -> bool:
        """Whether the pool is very large, and the incumbent now has a plan that leaves nothing to fill up."""
        problem, incumbent = self.problem, self.incumbent
        if (most := problem.most_transplants(incumbent.clock)) is None:
            return False
        from kepsolve.packing.most_transplants import plan_on_best_arcs  # It loads compiled code.

        with self.log.running("proof", "assignment relaxation"):
            incumbent.update_bound(most.bound_on(incumbent.subproblem.objective))
            incumbent.add_solution(most.plan)
        if score := next((level for level in problem.levels if level.is_additive and level.unit > 1), None):
            with self.log.running("heuristic", "best arcs"):
                plan = plan_on_best_arcs(
                    problem.scope, score, problem.required, problem.parameters, incumbent.clock
                )
                incumbent.add_solution(plan)
        return most.is_met_by(incumbent.plan or ())

    def _prepare_packing(self) -> None:
        """List the exchanges, or set up their pricing, unless that is done."""
        problem, incumbent = self.problem, self.incumbent
        if incumbent.filling is None:
            source = problem.source(incumbent.clock, incumbent.ranking)
            incumbent.filling, self._fixing = source, HeldFixing(source, problem.constraints)
            self.log.route("packing program", source.listed)
            if not problem.is_small:  # The time may run out before the first LP is rounded.
                for plan in dict.fromkeys([incumbent.plan or (), ()]):
                    incumbent.add_solution(plan)

    @property
    def _is_sum_of_agents(self) -> bool:
        """Whether the first objective is the agents' own problems together, and too large to solve twice."""
        is_first = self.incumbent.subproblem.objective is self.problem.levels[0] and not self.incumbent.level
        return is_first and not self.problem.is_small and self.problem.is_aligned

    def solve(self, state: SolveState) -> None:
        if most := self.problem.most_transplants(state.clock):
            state.update_bound(most.bound_on(state.subproblem.objective))
        if state.is_solved:
            return
        self._prepare_packing()
        with self.log.running("proof", "packing program"):
            self._fixing.source(state.subproblem, state.clock).solve(state)
        if state is self.incumbent and self._is_sum_of_agents:
            self.problem.remember_alone(state.plan or ())

    def verdict(self, plan: Plan, clock: Clock) -> bool:
        is_optimal = self.incumbent.level or self.incumbent.is_solved
        if is_optimal and self.problem.is_aligned:
            return True
        return not self._leaves_an_agent_short(plan, clock) and super().verdict(plan, clock)

    def _leaves_an_agent_short(self, plan: Plan, clock: Clock) -> bool:
        """An agent that gets less than its β rejects. In a very large pool that is far quicker to show."""
        problem = self.problem
        return problem.most_transplants(clock) is not None and any(
            problem.gains[agent].total(plan) < problem.alone(agent, clock).value for agent in problem.agents
        )
