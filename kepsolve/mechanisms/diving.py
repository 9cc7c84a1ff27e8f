"""``maxrp`` by LP dives and lazy rows: quick on easy pools, and free of the search's limits on size."""

import time

from kepsolve.exchanges.columns import Plan
from kepsolve.exchanges.measures import gain
from kepsolve.model.results import Statistics
from kepsolve.packing.goals import Goal, Need, Record
from kepsolve.packing.space import Space
from kepsolve.rejection.problem import Problem
from kepsolve.rejection.rkep import parts, rejections, subset_row


class Diving:
    """Its rows hold for every rejection-proof plan, so they are kept from one goal to the next."""

    def __init__(self, problem: Problem, statistics: Statistics) -> None:
        self.problem, self.statistics = problem, statistics
        self._internal = gain(problem.graph, internal=True)
        self._rows: tuple[Need, ...] = ()

    def _candidate(self, space: Space, record: Record) -> Plan | None:
        """An optimal solution of the rows so far, rich in internal exchanges if a dive finds one.

        None if there is none that beats the record, which is then closed.
        """
        goal = Goal(record.goal.objective, needs=record.goal.rows + self._rows)
        # The weight is ample, so that the LP's bound on the blend is a close bound on the objective too.
        ceiling = 16 * sum(self.problem.alone(agent).value for agent in self.problem.agents)
        start = space.dive(goal, record, self._internal, ceiling)
        best = record.relaxed(goal)
        if start is not None:
            best.offer(start)
        if not best.closed:
            space.improve(best)
        return best.plan

    def step(self, space: Space, record: Record) -> None:
        """One round: a candidate is accepted, or cut off."""
        problem, statistics, started = self.problem, self.statistics, time.monotonic()
        plan = self._candidate(space, record)
        solved = time.monotonic()
        statistics.iterations += 1
        statistics.master_seconds += solved - started
        if plan is None:
            return
        found = rejections(problem, plan, record.clock)
        statistics.separation_seconds += time.monotonic() - solved
        if not found:
            record.offer(plan)
        has_links = space.columns.has_links
        rows = [subset_row(problem, plan, part, has_links) for each in found for part in parts(problem, each)]
        statistics.constraints += len(rows)
        self._rows += tuple(rows)
