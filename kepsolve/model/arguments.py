"""A caller's pool and plan, in the forms that the public functions take."""

from dataclasses import replace
from typing import Any

from kepsolve.model.failures import Failures, RecordedPlan
from kepsolve.model.plan_in_context import Assessment, Outcome
from kepsolve.model.pool import Pool
from kepsolve.model.repairs import Repaired
from kepsolve.model.results import Exchange, Result, Solution
from kepsolve.model.rules import Rules
from kepsolve.support.arguments import as_list, as_name, wrong

_PLAN = "a Result, or a list of kepsolve.Exchange as from kepsolve.read_plan(path, pool)"


def as_pool(value: Any) -> Pool:
    if not isinstance(value, Pool):
        raise wrong("pool", value, "a kepsolve.Pool, as from kepsolve.read(path) or Pool.build")
    return value


def rules_of(plan: object) -> Rules | None:
    """The rules that a plan was made under, if it knows them."""
    plan = plan.result if isinstance(plan, Outcome) else plan
    return plan.rules if isinstance(plan, Result | Assessment) else None


def failures_of(plan: object) -> Failures:
    """Those that a plan records. Only a repaired one has any."""
    plan = plan.result if isinstance(plan, Assessment | Outcome) else plan
    if isinstance(plan, Repaired):
        return plan.damage.failures
    return plan.failures if isinstance(plan, RecordedPlan) else Failures()


def as_solution(name: str, value: Any) -> Solution:
    if isinstance(value, Assessment | Outcome):
        value = value.result
    if isinstance(value, Result):
        return value.solution
    exchanges = [value] if isinstance(value, Exchange) else as_list(name, value, _PLAN)
    return tuple(_exchange(name, each) for each in exchanges)


def _exchange(name: str, value: object) -> Exchange:
    if not isinstance(value, Exchange):
        raise wrong(
            f"each entry of {name}", value, 'an Exchange, such as kepsolve.Exchange("cycle", ("a", "b"))'
        )

    def names(field: str, given: object) -> tuple[str, ...]:
        return tuple(
            as_name("an id", each) for each in as_list(f"an exchange's {field}", given, "a tuple of ids")
        )

    donors = None if value.donors is None else names("donors", value.donors)
    return replace(value, vertices=names("vertices", value.vertices), donors=donors)
