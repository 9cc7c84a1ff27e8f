"""``maxint``: the best plan in which each agent's internal exchanges are worth β to it.

Such a plan is rejection-proof: no rejection can raise an agent's internal value above β, nor add a shared
exchange.
"""

import contextlib
from dataclasses import replace

from kepsolve.exchanges.columns import Plan, covered
from kepsolve.exchanges.measures import gain
from kepsolve.mechanisms.engine import Admitted, Narrowing
from kepsolve.packing.goals import Goal, Need, Record
from kepsolve.packing.listed import Listed
from kepsolve.support.clock import NO_LIMIT, Clock, OutOfTime


class Engine(Admitted):
    is_rejection_proof = True
    _narrowing: Narrowing | None = None

    def _alone(self, clock: Clock) -> Plan:
        return tuple(path for agent in self.problem.agents for path in self.problem.alone(agent, clock).plan)

    def _alone_in_time(self) -> Plan:
        """A third of the time for the β, a third for a stopgap, and the rest for the β again."""
        incumbent, clock = self.incumbent, self.incumbent.clock
        incumbent.announce()
        with contextlib.suppress(OutOfTime):
            return self._alone(Clock.after(clock.left / 3))
        incumbent.filling = self.problem.space(clock)
        incumbent.stopgap = incumbent.filled(())
        incumbent.announce()
        rounded = Record(incumbent.goal, Clock.after(clock.left / 2), incumbent.rank(incumbent.stopgap)[0])
        with contextlib.suppress(OutOfTime):
            incumbent.filling.round(rounded)
        incumbent.stopgap = incumbent.filled(rounded.plan or incumbent.stopgap)
        incumbent.tighten(rounded.bound)
        incumbent.announce()
        return self._alone(clock)

    def start(self) -> None:
        """The β are computed whatever the limit, since no plan is known to be safe without them."""
        problem, incumbent = self.problem, self.incumbent
        self.alone = self._alone_in_time() if self.method.stop_on_time else self._alone(NO_LIMIT)
        incumbent.offer(self.alone)
        if problem.is_aligned:
            incumbent.tighten(incumbent.value)
        incumbent.filling = problem.space(incumbent.clock.extended(0.5))
        incumbent.offer(self.alone)

    def _rows(self, is_two_way: bool) -> tuple[Need, ...]:
        """No agent can pass its β, so one row on the sum says the same, but makes a weaker LP."""
        problem = self.problem
        values = [problem.alone(agent).value for agent in problem.agents]
        if is_two_way:
            return (Need(gain(problem.graph, internal=True), sum(values)),)
        return tuple(
            Need(gain(problem.graph, i, internal=True), value) for i, value in enumerate(values) if value
        )

    def improve(self, record: Record) -> None:
        problem = self.problem
        if self._narrowing is None:
            space = problem.space(record.clock)
            self._held = self._rows(isinstance(space, Listed) and space.is_two_way)
            self._narrowing = Narrowing(space, len(self._held))
            if not problem.is_small and not record.goal.rows:
                rest = Record(Goal(record.goal.objective), record.clock, 0)
                space.within(~covered(self.alone, problem.graph.size)).round(rest)
                record.offer(self.alone + (rest.plan or ()))
        inner = record.relaxed(replace(record.goal, held=self._held + record.goal.held))
        inner.on_plan = record.offer
        self._narrowing.space(inner.goal, record.clock).improve(inner)
        record.tighten(inner.bound)
