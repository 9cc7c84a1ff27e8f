"""The best plan and the best bound of a solve in progress."""

import time
from collections.abc import Callable
from dataclasses import replace

from kepsolve.errors import InputError, KepsolveError
from kepsolve.exchanges.columns import Plan
from kepsolve.model.check import tally
from kepsolve.model.results import Result, Statistics, Status
from kepsolve.model.whole_numbers import plain
from kepsolve.rejection.problem import Problem
from kepsolve.support.clock import Clock

Listener = Callable[[Result], None]


class Incumbent:
    """A mechanism offers plans that it admits, and tightens the bound, until the two meet."""

    def __init__(
        self, problem: Problem, mechanism: str, clock: Clock, listener: Listener | None = None
    ) -> None:
        self.problem, self.mechanism, self.clock, self.listener = problem, mechanism, clock, listener
        self.started = time.monotonic()
        self.plan: Plan = ()
        self.value = -1
        self.bound = problem.ceiling
        self.rejection_proof: bool | None = None
        self.statistics = Statistics()

    @property
    def closed(self) -> bool:
        return self.value >= self.bound

    def offer(self, plan: Plan, rejection_proof: bool | None = True) -> None:
        value = self.problem.social_value(plan)
        if value > self.value:
            self.plan, self.value, self.rejection_proof = plan, value, rejection_proof
            self._announce()

    def tighten(self, bound: float) -> None:
        """Record a proof that no admitted plan but the present one is worth more than ``bound``."""
        if max(bound, self.value) < self.bound:
            self.bound = int(max(bound, self.value))
            self._announce()

    def _announce(self) -> None:
        if self.listener and self.value >= 0:
            self.listener(self.result("time_limit"))

    def result(self, status: Status) -> Result:
        """The present plan, checked in plain code."""
        problem = self.problem
        solution = problem.solution(self.plan)
        step = problem.graph.social_units.step
        try:
            checked = tally(problem.pool, problem.rules, solution)
        except InputError as error:
            raise KepsolveError(f"internal error: the solver's {error}") from error
        if checked.social != self.value * step or self.value > self.bound:
            raise KepsolveError("internal error: the plan's value contradicts the solver's value or bound")
        return Result(
            mechanism=self.mechanism,
            status=status,
            value=plain(checked.social),
            bound=plain(self.bound * step),
            transplants=sum(checked.transplants.values()),
            rejection_proof=self.rejection_proof,
            seconds=time.monotonic() - self.started,
            solution=solution,
            agents=checked.payoffs,
            statistics=replace(self.statistics),
        )
