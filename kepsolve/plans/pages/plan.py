"""The page of a plan."""

from typing import Any

from kepsolve.model.binding import Binding
from kepsolve.model.objectives import Objective
from kepsolve.model.plan_in_context import Assessment
from kepsolve.model.pool import Pool
from kepsolve.model.repairs import Difference, Repaired
from kepsolve.model.results import Result, Solution
from kepsolve.model.rules import Rules, objective_under
from kepsolve.plans import changes, grids, membership, side_deals, unmatched, wording
from kepsolve.plans.equity_table import EquityTable
from kepsolve.plans.grids import Grid
from kepsolve.plans.last_donors import LastDonors
from kepsolve.plans.pages import departures, sections, verdicts
from kepsolve.plans.pages.render import render
from kepsolve.plans.run_information import RunInformation

_METHODS = {
    "maxrp": "the best plan that no agent, acting alone, gains by rejecting",
    "maxint": "the best plan whose exchanges within each agent give it the most that it could get alone",
    "social": "the best plan on paper, whether or not agents would reject it",
}


def _left_grid(left: unmatched.Left) -> Grid | None:
    usual = unmatched.NO_DONOR, unmatched.NO_EXCHANGE, unmatched.NOT_CHOSEN
    totals = {reason: sum(len(own[reason]) for own in left.values()) for reason in unmatched.MEANINGS}
    shown = [reason for reason, total in totals.items() if total or reason in usual]
    rows = [[name, *(str(len(own[reason])) for reason in shown)] for name, own in left.items()]
    head, foot = ["Agent", *map(str.capitalize, shown)], ["All", *(str(totals[reason]) for reason in shown)]
    notes = [f"{reason.capitalize()}: {unmatched.MEANINGS[reason]}." for reason in shown]
    return Grid([head, *rows, foot], notes) if any(totals.values()) else None


def _changes(pool: Pool, plan: Result | Assessment) -> dict[str, Any]:
    """What the macros of ``changes.html`` need, and the meanings of a repair's levels."""
    result, last_donors = wording.result_of(plan), LastDonors(pool, plan.rules)
    numbers = {exchange: number for number, exchange in enumerate(result.solution, 1)}

    def drawn(exchanges: Solution, is_first_plan: bool) -> list[sections.Card]:
        return [sections.card(pool, last_donors, x, numbers[x] if is_first_plan else None) for x in exchanges]

    values: dict[str, Any] = {
        "repair": None,
        "what_alternatives_are": changes.WHAT_ALTERNATIVES_ARE,
        "alternatives_grid": changes.alternatives_grid(pool, result),
        "alternatives": [
            (each, drawn(each.difference.drops, True), drawn(each.difference.makes, False))
            for each in changes.of_alternatives(pool, result)
        ],
    }
    if isinstance(result, Repaired):
        values["repair"] = changes.of_repair(pool, result)
        values["repair_makes"] = drawn(
            Difference.between(result.damage.standing, result.solution).makes, True
        )
        levels = {name: Objective(meaning) for name, meaning in changes.LEVELS.items()}
        values["objective"] = lambda name: levels.get(name) or objective_under(plan.rules or Rules(), name)
    return values


def dump(pool: Pool, plan: Result | Assessment, run: RunInformation | None = None) -> str:
    result = wording.result_of(plan)
    left = unmatched.by_agent(Binding(pool, plan.rules or Rules()), result.solution)
    equity = EquityTable.of(pool, plan)
    with_social = equity.social_proven is not None and result.mechanism != "social"
    return render(
        "plan.html",
        **(sections.layout(pool, plan.rules, result) | _changes(pool, plan)),
        **departures.layout(pool, plan.rules, plan),
        what_if=membership.facts(plan),
        membership=membership.grids(plan),
        run=run or RunInformation(),
        result=result,
        answers=verdicts.of_plan(pool, plan),
        shares=grids.agent_grid(pool, plan),
        assessed=isinstance(plan, Assessment),
        counting=grids.all_count(pool, plan.rules),
        levels=grids.level_grid(plan),
        limits=grids.limit_grid(result.limits),
        comparison=grids.comparison_grid(plan) if isinstance(plan, Assessment) else None,
        equity=equity.grid(with_social) if equity.has_groups else None,
        equity_by_agent=equity.grid_by_agent(with_social),
        with_social=with_social,
        left=left,
        left_grid=_left_grid(left),
        idle=unmatched.idle_donors(pool, result.solution),
        methods=_METHODS | {"maxrp": _METHODS["maxrp"] + side_deals.cure(plan.rules or Rules())},
        rules=verdicts.rules_in_full(plan.rules, result) if plan.rules else {},
    )
