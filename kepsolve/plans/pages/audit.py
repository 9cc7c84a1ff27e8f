"""The page of an audit."""

from typing import NamedTuple

from kepsolve.model.pool import Pool
from kepsolve.model.results import Audit, Deviation
from kepsolve.model.rules import Rules
from kepsolve.plans import grids, wording
from kepsolve.plans.last_donors import LastDonors
from kepsolve.plans.pages import sections, verdicts
from kepsolve.plans.pages.render import render
from kepsolve.plans.pages.sections import Card
from kepsolve.plans.run_information import RunInformation


class Rejection(NamedTuple):
    """``lose`` has, by agent, the recipients who lose their transplant. ``gain`` has those who gain one."""

    agent: str
    summary: str
    drops: list[Card]
    makes: list[Card]
    lose: dict[str, list[str]]
    gain: list[str]


def _rejection(pool: Pool, rules: Rules, audit: Audit, deviation: Deviation) -> Rejection:
    numbers = {exchange.vertices: number for number, exchange in enumerate(audit.solution, 1)}
    lose: dict[str, list[str]] = {}
    for v in sorted((pool.index[name] for name in deviation.recipients_lose), key=lambda v: pool.owner[v]):
        lose.setdefault(pool.agents[pool.owner[v]], []).append(pool.ids[v])
    summary = (
        f"gains {wording.amount(deviation.gain, rules.of(deviation.agent).value)}, from "
        f"{wording.figure(deviation.value_before)} to {wording.figure(deviation.value_after)}; "
        f"the others lose {wording.amount(deviation.others_lose, 'count')}"
    )
    last = LastDonors(pool, rules)
    drops = [sections.card(pool, last, exchange, numbers[exchange.vertices]) for exchange in deviation.drops]
    makes = [sections.card(pool, last, exchange) for exchange in deviation.makes]
    return Rejection(deviation.agent, summary, drops, makes, lose, list(deviation.recipients_gain))


def dump(pool: Pool, rules: Rules, audit: Audit, run: RunInformation, command: str) -> str:
    """``command`` finds the best safe plan."""
    rejections = {each.agent: _rejection(pool, rules, audit, each) for each in audit.deviations}
    drawings = sum(len(each.drops) + len(each.makes) for each in rejections.values())
    return render(
        "audit.html",
        **sections.layout(pool, rules, audit),
        run=run,
        command=command,
        answers=verdicts.of_audit(pool, audit),
        shares=grids.audit_grid(pool, rules, audit),
        counting=grids.all_count(pool, rules),
        levels=grids.level_grid(audit),
        limits=grids.limit_grid(audit.limits),
        rejections=rejections,
        is_safe=audit.rejection_proof,
        few=drawings <= 2 * sections.MOST_UNFOLDED,
        rules=verdicts.rules_in_full(rules),
    )
