"""What a solve is asked for, and what it has so far."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

from kepsolve.exchanges.columns import Plan
from kepsolve.exchanges.measures import Measure
from kepsolve.support.clock import Clock


class Need(NamedTuple):
    """A side row: the plan's total of the measure is ``at_least`` so much."""

    measure: Measure
    at_least: int


@dataclass(frozen=True)
class Goal:
    """Maximise ``objective`` over the plans that meet ``held`` and ``needs``.

    Each of ``held`` asks for the most that is possible after those before it, as ranked objectives do.
    """

    objective: Measure
    held: tuple[Need, ...] = ()
    needs: tuple[Need, ...] = ()

    @property
    def rows(self) -> tuple[Need, ...]:
        return self.held + self.needs

    def then(self, value: int, objective: Measure) -> "Goal":
        """The next level, once ``value`` is the optimum of this one."""
        return replace(self, objective=objective, held=(*self.held, Need(self.objective, value)))


class Record:
    """The best plan for a goal, and a proven bound. Only plans above the first ``value`` are of interest."""

    def __init__(self, goal: Goal, clock: Clock, value: int, bound: float = math.inf) -> None:
        self.goal, self.clock, self.value, self.bound = goal, clock, value, bound
        self.plan: Plan | None = None
        self.on_plan: Callable[[Plan], None] | None = None
        self.on_bound: Callable[[float], None] | None = None

    @property
    def closed(self) -> bool:
        return self.value >= self.bound

    def offer(self, plan: Plan, value: int | None = None) -> None:
        """Take a plan that meets the goal's rows, if it is better."""
        value = self.goal.objective.total(plan) if value is None else value
        if value > self.value:
            self.plan, self.value = plan, value
            if self.on_plan:
                self.on_plan(plan)

    def tighten(self, bound: float) -> None:
        """Record a proof that no plan but the present one is worth more than ``bound``."""
        if (bound := max(bound, self.value)) < self.bound:
            self.bound = math.floor(bound)
            if self.on_bound:
                self.on_bound(self.bound)

    def relaxed(self, goal: Goal) -> "Record":
        """A record for a goal that admits these plans and perhaps more, so that its bounds hold here."""
        inner = Record(goal, self.clock, self.value, self.bound)
        inner.on_bound = self.tighten
        return inner

    def part(self) -> "Record":
        """A record for some of these plans. What it finds counts here, and what it proves does not."""
        inner = Record(self.goal, self.clock, self.value, self.bound)
        inner.on_plan = lambda plan: self.offer(plan, inner.value)
        return inner
