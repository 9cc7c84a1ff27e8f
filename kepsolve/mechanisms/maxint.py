"""``maxint``: the best plan in which each agent's internal exchanges are worth β to it.

That is one packing program with a row for each agent. Such a plan is rejection-proof: no rejection can raise
an agent's internal value above β, nor add a shared exchange.
"""

import contextlib
from dataclasses import replace
from functools import cached_property

from kepsolve.exchanges.columns import Plan, covered
from kepsolve.exchanges.linear import AgentValue
from kepsolve.mechanisms.base import MechanismSolver
from kepsolve.packing.column_source import ColumnSource
from kepsolve.packing.fixing import HeldFixing
from kepsolve.packing.listed import ListedColumns
from kepsolve.packing.subproblem import SideConstraint, SolveState, Subproblem, satisfies
from kepsolve.support.clock import NO_LIMIT, Clock, OutOfTime


class Solver(MechanismSolver):
    is_rejection_proof = True

    def _alone(self, clock: Clock) -> Plan:
        """Every agent's best plan alone."""
        return tuple(path for agent in self.problem.agents for path in self.problem.alone(agent, clock).plan)

    def _show_meanwhile(self, plan: Plan) -> None:
        if satisfies(plan := self.incumbent.filled(plan), self.problem.constraints):
            self.incumbent.stopgap = plan
        self.incumbent.announce()

    def _alone_in_time(self) -> Plan:
        """A third of the time for the β, a third for a stopgap, and the rest for the β again."""
        incumbent, clock = self.incumbent, self.incumbent.clock
        incumbent.announce()
        with contextlib.suppress(OutOfTime):
            return self._alone(Clock.after(clock.left / 3))
        incumbent.filling = self.problem.source(clock)
        self._show_meanwhile(())
        subproblem = incumbent.subproblem
        rounded = SolveState(
            subproblem, Clock.after(clock.left / 2), subproblem.objective.total(incumbent.stopgap)
        )
        with contextlib.suppress(OutOfTime):
            incumbent.filling.round(rounded)
        incumbent.update_bound(rounded.bound)
        self._show_meanwhile(rounded.plan or incumbent.stopgap)
        return self._alone(clock)

    def start(self) -> None:
        """No plan is known to be safe without the β, so only ``stop_on_time`` limits their time."""
        problem, incumbent = self.problem, self.incumbent
        incumbent.hint = self._alone_in_time() if self.method.stop_on_time else self._alone(NO_LIMIT)
        incumbent.add_solution(incumbent.hint)
        if problem.is_aligned:
            incumbent.update_bound(incumbent.value)
        incumbent.filling = problem.source(incumbent.clock.extended(0.5))
        incumbent.add_solution(incumbent.hint)
        if not incumbent.is_solved and (most := problem.most_transplants(incumbent.clock)):
            incumbent.update_bound(most.bound_on(incumbent.subproblem.objective))

    @cached_property
    def _source(self) -> ColumnSource:
        return self.problem.source(self.incumbent.clock, self.incumbent.ranking)

    @cached_property
    def _fixing(self) -> HeldFixing[ColumnSource]:
        return HeldFixing(self._source, self.problem.constraints)

    @cached_property
    def _rows(self) -> tuple[SideConstraint, ...]:
        """No agent can pass its β, so one row on the sum would do. That suits a matching, but not an LP."""
        graph, values = self.problem.graph, [self.problem.alone(agent).value for agent in self.problem.agents]
        if isinstance(self._source, ListedColumns) and self._source.is_two_way:
            return (SideConstraint(AgentValue(graph, internal=True), sum(values)),)
        return tuple(
            SideConstraint(AgentValue(graph, i, internal=True), b) for i, b in enumerate(values) if b
        )

    def solve(self, state: SolveState) -> None:
        problem, subproblem = self.problem, state.subproblem
        self.log.route("packing program with the agents' own optima", self._source.listed)
        with self.log.running("proof", "packing program"):
            if not problem.is_small and not subproblem.rows:  # A good plan, before the harder LP is solved.
                alone, rest = (
                    self._alone(NO_LIMIT),
                    SolveState(Subproblem(subproblem.objective), state.clock, 0),
                )
                self._source.within(~covered(alone, problem.graph.size)).round(rest)
                state.add_solution(alone + (rest.plan or ()))
            inner = state.relaxation(replace(subproblem, held=self._rows + subproblem.held))
            inner.on_plan = state.add_solution
            self._fixing.source(inner.subproblem, state.clock, skip=len(self._rows)).solve(inner)
            state.update_bound(inner.bound)
