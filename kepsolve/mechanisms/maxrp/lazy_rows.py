"""Lazy row generation with LP dives: solve the packing program, cut off a rejected plan, and repeat.

It is exact, quick on easy pools, and free of the tree's limits on size. Each independent part of a rejection
gives a subset rejection constraint. Those hold for every rejection-proof plan, so they are kept from one
subproblem to the next. The released statistics call this algorithm "diving".
"""

import time
from collections.abc import Iterator

from kepsolve.exchanges.columns import Plan
from kepsolve.exchanges.linear import AgentValue
from kepsolve.mechanisms.maxrp.context import SearchContext
from kepsolve.packing.column_source import ColumnSource
from kepsolve.packing.fixing import HeldFixing
from kepsolve.packing.subproblem import SideConstraint, SolveState, Subproblem
from kepsolve.rejection.rkep import Rejection, parts, rejections, subset_row


class LazyRows:
    name = "lazy row generation"

    def __init__(self, context: SearchContext, source: ColumnSource) -> None:
        self.context, self.problem, self.source = context, context.problem, source
        self.internal = AgentValue(self.problem.graph, internal=True)
        self.most_internal = sum(self.problem.alone(agent).value for agent in self.problem.agents)
        self._fixing = HeldFixing(source, self.problem.constraints)
        self._rows: tuple[SideConstraint, ...] = ()

    def master(self, subproblem: Subproblem, state: SolveState) -> Plan | None:
        """An optimal solution of the rows so far, rich in internal exchanges if a dive finds one.

        None if there is none that beats the state, which is then solved.
        """
        source = self._fixing.source(state.subproblem, state.clock)
        # The weight is ample, so that the LP's bound on the blend is a close bound on the objective too.
        start = source.round_preferring(subproblem, state, self.internal, 16 * self.most_internal)
        best = state.relaxation(subproblem)
        if start is not None:
            best.add_solution(start)
        if not best.is_solved:
            source.solve(best)
        return best.plan

    def to_cut(self, rejection: Rejection) -> list[Rejection]:
        """The rejections that get a row each."""
        return parts(self.problem, rejection)

    def step(self, state: SolveState) -> bool:
        """One round: the master's plan is accepted, or cut off. Returns whether it was cut off."""
        problem, statistics, log, started = (
            self.problem,
            self.context.statistics,
            self.context.log,
            time.monotonic(),
        )
        blocking = self.context.blocking
        log.route(self.name, self.source.listed)
        with log.running("proof", self.name):
            plan = self.master(
                Subproblem(state.subproblem.objective, (), state.subproblem.rows + self._rows), state
            )
            solved = time.monotonic()
            statistics.iterations += 1
            statistics.master_seconds += solved - started
            if plan is None:
                return False
            found = rejections(problem, plan, state.clock.extended(0.5))
            statistics.separation_seconds += time.monotonic() - solved
            deals = [] if found else list(blocking.deals(plan, state.clock.extended(0.5)))
            if deals:
                self.context.on_blocked(plan)
            elif not found:
                state.add_solution(plan)
        has_links = self.source.columns.has_links
        rows = tuple(
            subset_row(problem, plan, part, has_links) for each in found for part in self.to_cut(each)
        )
        rows += tuple(map(blocking.row, deals))
        statistics.constraints += len(rows)
        self._rows += rows
        return bool(rows)

    def proof(self, state: SolveState, vertices: int) -> Iterator[None]:
        """Solve the state, with a pause after each round."""
        work = self.context.parameters.strategy.lazy_round_work * vertices**2
        while not state.is_solved:
            self.step(state)
            self.context.effort.work += (work := 1.5 * work)
            yield
