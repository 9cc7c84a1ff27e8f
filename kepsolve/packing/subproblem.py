"""What one solve is asked for (`Subproblem`), and what it has found so far (`SolveState`)."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from kepsolve.exchanges.columns import Plan
from kepsolve.exchanges.linear import LinearExpression, totals
from kepsolve.support.clock import Clock


class SideConstraint(NamedTuple):
    """The plan's total of the expression is ``at_least`` so much. For "at most", negate both."""

    expression: LinearExpression
    at_least: int


def residual(constraints: Iterable[SideConstraint], plan: Plan) -> tuple[SideConstraint, ...]:
    """What the constraints still ask of further exchanges, once those of the plan are taken."""
    rows = tuple(constraints)
    so_far = totals([row.expression for row in rows], plan)
    return tuple(row._replace(at_least=row.at_least - total) for row, total in zip(rows, so_far, strict=True))


def satisfies(plan: Plan, constraints: Iterable[SideConstraint]) -> bool:
    return all(row.at_least <= 0 for row in residual(constraints, plan))


@dataclass(frozen=True)
class Subproblem:
    """Maximise ``objective`` over the plans that satisfy all `rows`.

    Attributes:
        held: The earlier ranked objectives, in order, each held at its optimum.
        constraints: Any other rows.
        later: The ranked objectives still to come. They choose between plans of equal value, but nothing
            is proven about them.
    """

    objective: LinearExpression
    held: tuple[SideConstraint, ...] = ()
    constraints: tuple[SideConstraint, ...] = ()
    later: tuple[LinearExpression, ...] = field(default=(), compare=False)

    @property
    def rows(self) -> tuple[SideConstraint, ...]:
        return self.held + self.constraints

    @property
    def ranking(self) -> tuple[LinearExpression, ...]:
        return self.objective, *self.later

    @property
    def expressions(self) -> tuple[LinearExpression, ...]:
        return *(row.expression for row in self.rows), *self.ranking

    def then(self, value: int, *ranking: LinearExpression) -> "Subproblem":
        """The subproblem of the next objectives, once ``value`` is the optimum of this one."""
        held = (*self.held, SideConstraint(self.objective, value))
        return replace(self, objective=ranking[0], held=held, later=ranking[1:])


class SolveState:
    """The best plan found for a subproblem, and a proven bound (the dual bound) on all better ones.

    Only plans worth more than the first ``value`` are of interest. By default that is every plan. If the
    state `is_solved` and has no plan, no such plan exists.
    """

    def __init__(
        self, subproblem: Subproblem, clock: Clock, value: int | None = None, bound: float = math.inf
    ) -> None:
        self.subproblem, self.clock, self.bound = subproblem, clock, bound
        self.value = subproblem.objective.least - 1 if value is None else value
        self.plan: Plan | None = None
        self.hint: Plan = ()
        """A plan for heuristics to start from while there is none. It need not satisfy the rows."""
        self.on_plan: Callable[[Plan], None] | None = None
        self.on_bound: Callable[[float], None] | None = None
        self._later: tuple[int, ...] = ()

    @property
    def is_solved(self) -> bool:
        return self.value >= self.bound

    def add_solution(self, plan: Plan, value: int | None = None) -> None:
        """Take the plan if it is better and satisfies every row. ``value`` spares computing its objective."""
        value = self.subproblem.objective.total(plan) if value is None else value
        if value < self.value + (self.plan is None) or not satisfies(plan, self.subproblem.rows):
            return
        if (value, later := totals(self.subproblem.later, plan)) > (self.value, self._later):
            self.plan, self.value, self._later = plan, value, later
            if self.on_plan:
                self.on_plan(plan)

    def update_bound(self, bound: float) -> None:
        """Record a proof that no plan, but for the one in hand, is worth more than ``bound``."""
        if (bound := max(bound, self.value)) < self.bound and math.floor(bound) < self.bound:
            self.bound = math.floor(bound)
            if self.on_bound:
                self.on_bound(self.bound)

    def relaxation(self, subproblem: Subproblem) -> "SolveState":
        """A state for a subproblem with these plans and more. Its bounds count here, its plans not."""
        inner = SolveState(subproblem, self.clock, self.value, self.bound)
        inner.on_bound = self.update_bound
        return inner

    def restriction(self) -> "SolveState":
        """A state for a search among only some of these plans. Its plans count here, its bounds not."""
        inner = SolveState(self.subproblem, self.clock, self.value, self.bound)
        inner.on_plan = lambda plan: self.add_solution(plan, inner.value)
        return inner
