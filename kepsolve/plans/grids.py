"""An answer in tables, alike on a terminal and on a page. Nothing here is escaped yet."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from kepsolve.model.limits import LimitValue
from kepsolve.model.method import COMPARED
from kepsolve.model.plan_in_context import Assessment, Outcome
from kepsolve.model.pool import Pool
from kepsolve.model.results import YES_NO, Audit, Result
from kepsolve.model.rules import Rules, is_expected, summed_objectives
from kepsolve.plans.wording import (
    ACTING_ALONE,
    UNKNOWN,
    compared_levels,
    difference,
    figure,
    not_worked_out,
    result_of,
    total_of,
)

UNPROVEN = "from a plan that is not proven optimal"


class Grid(NamedTuple):
    """A table whose first row is its header, and the lines that go below it."""

    rows: list[list[str]]
    notes: list[str]


def _columns(columns: Mapping[str, list[str] | None], unknown: str = "") -> Grid:
    """From each column's cells under its header. One that is None is left out."""
    kept = [[head, *cells] for head, cells in columns.items() if cells is not None]
    return _with_notes([list(row) for row in zip(*kept, strict=True)], unknown)


def _kinds_of_value(pool: Pool, rules: Rules | None) -> list[str]:
    return [(rules or Rules()).of(name).value for name in pool.agents]


def all_count(pool: Pool, rules: Rules | None) -> bool:
    """Whether every agent's value is its number of transplants."""
    return set(_kinds_of_value(pool, rules)) <= {"count"}


def _agent_columns(pool: Pool, rules: Rules | None, answer: Result | Audit) -> dict[str, list[str] | None]:
    """There is no column of values where it would only repeat the planned or the expected transplants."""
    kinds, payoffs = _kinds_of_value(pool, rules), [answer.agents[name] for name in pool.agents]
    mixed, values = len(set(kinds)) > 1, [figure(payoff.value) for payoff in payoffs]
    is_repeated = all(kind == "count" or is_expected(rules or Rules(), kind) for kind in kinds) and not mixed
    return {
        "Agent": list(pool.agents),
        "Pairs": [str(((pool.owner == i) & ~pool.ndd).sum()) for i in range(len(pool.agents))],
        "Transplants": [str(payoff.transplants) for payoff in payoffs],
        "Expected": None if answer.expected is None else [figure(payoff.expected) for payoff in payoffs],
        "Valued by": kinds if mixed else None,
        "Value" if mixed or not kinds else f"Value ({kinds[0]})": None if is_repeated else values,
    }


def _gain(more: float | None, less: float | None) -> str:
    if more is None or less is None:
        return UNKNOWN
    return "+" * (more > less) + figure(difference(more, less))


def agent_grid(pool: Pool, plan: Result | Assessment) -> Grid:
    result = result_of(plan)
    columns = _agent_columns(pool, plan.rules, result)
    if isinstance(plan, Assessment):
        alone = [plan.alone.get(name) for name in pool.agents]
        columns["Alone" if all_count(pool, plan.rules) else "Value alone"] = list(map(figure, alone))
        columns["Gain"] = list(map(_gain, (result.agents[name].value for name in pool.agents), alone))
    return _columns(columns, not_worked_out(result))


def audit_grid(pool: Pool, rules: Rules, audit: Audit) -> Grid:
    values = {name: audit.agents[name].value for name in pool.agents}
    best: dict[str, float | None] = {**values, **dict.fromkeys(audit.unchecked)}
    best |= {deviation.agent: deviation.value_after for deviation in audit.deviations}
    replies = {
        "Best by rejecting": list(map(figure, best.values())),
        "Gain": list(map(_gain, best.values(), values.values())),
    }
    return _columns(_agent_columns(pool, rules, audit) | replies, "not checked in the time")


def level_grid(plan: Result | Assessment | Audit) -> Grid | None:
    """Each objective in order, where there are several."""
    if isinstance(plan, Audit):
        levels = {"Objective": list(plan.objectives), "Value": list(map(figure, plan.objectives.values()))}
        return _columns(levels) if len(plan.objectives) > 1 else None
    result, social = result_of(plan), plan.social if isinstance(plan, Assessment) else None
    if len(result.objectives) < 2 or not result.has_plan:
        return None
    best = None
    if social and social.is_complete and result.mechanism != "social":
        best = [_cell(social, each.value) for each in social.objectives]
    grid = _columns(
        {
            "Objective": [each.name for each in result.objectives],
            "Value": [figure(each.value) for each in result.objectives],
            "Bound": [figure(each.bound) for each in result.objectives],
            "Social optimum": best,
        }
    )
    if (above := compared_levels(result)) < len(result.objectives):
        ignored = " The social optimum takes no account of them." * bool(best)
        grid.notes.append(f"Credits rank after {result.objectives[above - 1].name}.{ignored}")
    return grid


def limit_grid(limits: Sequence[LimitValue]) -> Grid | None:
    """Each limit with the plan's total. Only what takes place in a game can break one."""
    rows = [
        [
            each.limit.subject,
            each.limit.range,
            figure(each.value),
            "binding" * each.binding if each.met else "broken",
        ]
        for each in limits
    ]
    notes = ["A binding limit is met exactly."] * any(each.binding for each in limits)
    if any(each.limit.side == "net" for each in limits):
        notes.append("Given less received means net exports. Below 0, an agent receives more than it gives.")
    return Grid([["Limit on", "Allowed", "This plan", ""], *rows], notes) if rows else None


def _cell(result: Result | None, value: float | None = None) -> str:
    if result is None:
        return UNKNOWN
    if not result.has_plan:
        return "no plan found" if result.no_plan_found else "infeasible"
    return figure(result.transplants if value is None else value) + "*" * (result.status != "optimal")


def comparison_grid(assessment: Assessment) -> Grid | None:
    if assessment.comparison is None:
        return None
    rules = assessment.rules
    levels = [name for name in summed_objectives(rules) if name != "count" and not is_expected(rules, name)]
    stages = ["planned", "if all reject", "if all withhold"]

    def transplants(result: Result | None) -> list[str]:
        return [
            _cell(result),
            *([] if rules.failure is None else [_cell(result, result.expected if result else None)]),
        ]

    def column(outcome: Outcome) -> list[str]:
        result = outcome.result
        cells = [
            *(_cell(result, each.value) for each in result.objectives if each.name in levels),
            YES_NO[result.rejection_proof],
            *[YES_NO[result.coalition_proof] + " (fallback)" * result.is_fallback]
            * (rules.max_coalition != 1),
            *transplants(result),
            *transplants(outcome.all_reject),
            *transplants(outcome.all_withhold),
            *(_cell(result, payoff.value) for payoff in result.agents.values()),
        ]
        return [result.mechanism, *(cells if result.has_plan else [_cell(result)] * len(cells))]

    labels = ["Mechanism", *map(total_of, levels), "Rejection-proof"]
    labels += ["Coalition-proof"] * (rules.max_coalition != 1)
    for stage in stages:
        labels += [f"Transplants {stage}", *["Expected of these"] * (rules.failure is not None)]
    for name in assessment.result.agents:
        labels.append(f"{'Transplants' if rules.of(name).value == 'count' else 'Value'} to {name}")
    columns = [
        column(assessment.comparison[name])
        if name in assessment.comparison
        else [name] + [UNKNOWN] * (len(labels) - 1)
        for name in COMPARED
    ]
    rows = [list(row) for row in zip(labels, *columns, strict=True)]
    grid = _with_notes(rows, not_worked_out(assessment.result))
    return Grid(rows, [*grid.notes, f"Rejection-proof means safe {ACTING_ALONE}."])


def _with_notes(rows: list[list[str]], unknown: str) -> Grid:
    """``unknown`` says why a cell may lack its figure."""
    marks = {cell[-1] for row in rows for cell in row[1:]}
    notes = {"*": UNPROVEN, UNKNOWN: unknown}
    return Grid(rows, [f"{mark} {note}" for mark, note in notes.items() if note and mark in marks])
