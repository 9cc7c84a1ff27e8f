"""Rejections and side deals as the pages show them, and the answers on side deals. Nothing is escaped yet."""

from collections.abc import Iterable
from typing import Any, NamedTuple

from kepsolve.model.plan_in_context import Assessment
from kepsolve.model.pool import Pool
from kepsolve.model.results import Audit, Deviation, Result, SideDeal, Solution
from kepsolve.model.rules import Rules
from kepsolve.plans import side_deals, wording
from kepsolve.plans.last_donors import LastDonors
from kepsolve.plans.pages import sections
from kepsolve.plans.pages.sections import Card


class Departure(NamedTuple):
    """``lose`` has, by agent, the recipients who lose their transplant. ``gain`` has those who gain one."""

    agents: tuple[str, ...]
    summary: str
    drops: list[Card]
    makes: list[Card]
    lose: dict[str, list[str]]
    gain: dict[str, list[str]]


def _by_agent(pool: Pool, recipients: Iterable[str]) -> dict[str, list[str]]:
    found: dict[str, list[str]] = {}
    for v in sorted((pool.index[name] for name in recipients), key=lambda v: pool.owner[v]):
        found.setdefault(pool.agents[pool.owner[v]], []).append(pool.ids[v])
    return found


def drawn(pool: Pool, rules: Rules, plan: Solution, move: Deviation | SideDeal) -> Departure:
    if isinstance(move, SideDeal):
        agents = move.agents
        gains = "; ".join(f"{name} gains {side_deals.gain(rules, move, name)}" for name in agents)
        gains = gains.replace(" -> ", " → ")
    else:
        agents = (move.agent,)
        gains = (
            f"gains {wording.amount(move.gain, rules.of(move.agent).value, rules)}, from "
            f"{wording.figure(move.value_before)} to {wording.figure(move.value_after)}"
        )
    numbers = {exchange.vertices: number for number, exchange in enumerate(plan, 1)}
    last = LastDonors(pool, rules)
    return Departure(
        agents,
        f"{gains}; the others lose {wording.amount(move.others_lose, 'count')}",
        [sections.card(pool, last, exchange, numbers[exchange.vertices]) for exchange in move.drops],
        [sections.card(pool, last, exchange) for exchange in move.makes],
        _by_agent(pool, move.recipients_lose),
        _by_agent(pool, move.recipients_gain),
    )


def are_few(departures: Iterable[Departure]) -> bool:
    """Whether they start unfolded."""
    return sum(len(each.drops) + len(each.makes) for each in departures) <= 2 * sections.MOST_UNFOLDED


def layout(pool: Pool, rules: Rules | None, answer: Result | Assessment | Audit) -> dict[str, Any]:
    """What the macros of ``departures.html`` need for side deals."""
    rules, own = rules or Rules(), answer if isinstance(answer, Audit) else wording.result_of(answer)
    deals = [drawn(pool, rules, own.solution, deal) for deal in own.coalitions]
    return {
        "deals": deals,
        "few_deals": are_few(deals),
        "deals_unasked": rules.max_coalition == 1 and len(pool.agents) >= 3,
    }
