"""The best plan and the best bounds of a solve in progress."""

import contextlib
import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from kepsolve.errors import InputError, KepsolveError
from kepsolve.exchanges.columns import Plan, covered
from kepsolve.exchanges.measures import Measure
from kepsolve.model.check import tally
from kepsolve.model.results import Result, Standing, Statistics, Status, Unserved
from kepsolve.model.whole_numbers import plain
from kepsolve.packing.goals import Goal, Record
from kepsolve.packing.space import Space
from kepsolve.rejection.problem import Problem
from kepsolve.support.clock import Clock, OutOfTime

Listener = Callable[[Result], None]


def checked(problem: Problem, mechanism: str, plan: Plan, bounds: Sequence[float] | None = None) -> Result:
    """A plan as a result, checked in plain code. Without the levels' ``bounds`` it is taken to be optimal."""
    solution = problem.solution(plan)
    try:
        found = tally(problem.bound, solution)
    except InputError as error:
        raise KepsolveError(f"internal error: the solver's {error}") from error
    standings, columns = [], problem.graph.tabulate(plan)
    for k, level in enumerate(problem.levels):
        value = int(level.of(columns).sum())
        bound = value if bounds is None else int(bounds[k])
        if found.levels[k] != value * level.step or value > bound:
            raise KepsolveError("internal error: the plan's value contradicts the solver's value or bound")
        standings.append(Standing(level.name, plain(found.levels[k]), plain(bound * level.step)))
    return Result(
        mechanism=mechanism,
        status="optimal" if bounds is None else "time_limit",
        value=standings[0].value,
        bound=standings[0].bound,
        transplants=sum(found.transplants.values()),
        rejection_proof=None,
        seconds=0.0,
        solution=solution,
        agents=found.payoffs,
        statistics=Statistics(),
        objectives=tuple(standings),
        unserved=tuple(
            Unserved(name, "time_limit", False)
            for name in found.unserved
            if problem.pool.index[name] in problem.required
        ),
        rules=problem.rules,
    )


class Incumbent(Record):
    """The record of one level after another. A mechanism offers plans that it admits, and tightens the bound.

    Plans are ranked by the required recipients served, the programme's objectives, and then the ``further``
    measures. Among equals, the one with the higher ``preference`` stays.
    """

    def __init__(
        self,
        problem: Problem,
        mechanism: str,
        clock: Clock,
        listener: Listener | None = None,
        further: Sequence[Measure] = (),
    ) -> None:
        self.problem, self.mechanism, self.listener = problem, mechanism, listener
        self.first = int(bool(problem.required))
        served = [problem.serving(problem.required)] if problem.required else []
        self.ranking: list[Measure] = [*served, *problem.levels, *further]
        super().__init__(Goal(self.ranking[0]), clock, -(2**62), self.ranking[0].most)
        self.level = 0
        self.values: tuple[int, ...] = ()
        self.preference: Callable[[Plan], Any] = lambda plan: 0
        self.filling: Space | None = None
        """Once set, plans are filled up from these exchanges."""
        self.stopgap: Plan = ()
        """What is shown while the mechanism has no plan."""
        self.rejection_proof: bool | None = None
        self.statistics = Statistics()
        self.started = time.monotonic()

    def rank(self, plan: Plan) -> tuple[int, ...]:
        columns = self.problem.graph.tabulate(plan)
        return tuple(int(measure.of(columns).sum()) for measure in self.ranking)

    def filled(self, plan: Plan) -> Plan:
        """More exchanges lower no agent's value, so every mechanism still admits the plan."""
        if self.filling is not None:
            with contextlib.suppress(OutOfTime):
                free = self.filling.within(~covered(plan, self.problem.graph.size))
                plan += free.greedy(
                    self.ranking[: self.first + len(self.problem.levels)], self.clock.extended(0.5)
                )
        return tuple(sorted(plan))

    def offer(self, plan: Plan, value: int | None = None) -> None:
        plan = self.filled(plan)
        values = self.rank(plan)
        if values < self.values:
            return
        if values == self.values and self.plan is not None:
            is_fuller = set(self.plan) < set(plan)
            if not is_fuller and self.preference(plan) <= self.preference(self.plan):
                return
        if self.values[: self.level] != values[: self.level]:
            raise KepsolveError("internal error: a plan beats a proven optimum")
        self.plan, self.values, self.value = plan, values, values[self.level]
        self.announce()

    def hedge(self) -> None:
        """On a large pool, fill the plan up now, in case the time runs out before the first LP is rounded."""
        if self.plan is not None and not self.problem.is_small:
            self.offer(self.plan)

    def tighten(self, bound: float) -> None:
        before = self.bound
        super().tighten(bound)
        if self.bound < before and self.plan is not None:
            self.announce()

    def advance(self) -> bool:
        """Go on from a closed level. Says whether there is another."""
        if self.level + 1 == len(self.ranking):
            return False
        self.level += 1
        self.goal = self.goal.then(self.value, self.ranking[self.level])
        self.value, self.bound = self.values[self.level], self.goal.objective.most
        return True

    def announce(self) -> None:
        if self.listener:
            self.listener(self.result("time_limit"))

    def result(self, status: Status) -> Result:
        later = (measure.most for measure in self.ranking[self.level + 1 :])
        bounds = [*self.values[: self.level], self.bound, *later][self.first :]
        plan = self.stopgap if self.plan is None else self.plan
        return replace(
            checked(self.problem, self.mechanism, plan, bounds),
            status=status,
            rejection_proof=None if self.plan is None else self.rejection_proof,
            seconds=time.monotonic() - self.started,
            statistics=replace(self.statistics),
        )
