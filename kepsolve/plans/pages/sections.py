"""A plan's exchanges as both pages show them: drawn, agent by agent, and summed between agents."""

import math
from collections import Counter
from functools import partial
from typing import Any, NamedTuple

from kepsolve.model.pool import Pool
from kepsolve.model.results import Audit, Exchange, Result
from kepsolve.model.rules import Rules, is_expected, objective_under
from kepsolve.plans import compatible_pairs, wording
from kepsolve.plans.grids import Grid
from kepsolve.plans.last_donors import LastDonors, in_words
from kepsolve.plans.pages import drawing
from kepsolve.plans.transplants import Transplant, listed
from kepsolve.support.text import counted

# Past so many drawings, a page starts with its sections folded.
MOST_UNFOLDED = 24
# With more agents, a square table fits no sheet of paper.
MOST_IN_SQUARE = 15


class Box(NamedTuple):
    id: str
    agent: str
    ndd: bool


class Card(NamedTuple):
    """One exchange. Its number is that of the table of transplants, and None if it is not in the plan."""

    number: int | None
    shape: str
    exchange: Exchange
    boxes: list[Box]
    drawing: drawing.Drawing
    ending: str
    """For a chain, its last donor in words."""


class Section(NamedTuple):
    """All that an agent takes part in."""

    internal: list[Card]
    shared: list[Card]
    transplants: list[Transplant]


def card(pool: Pool, last_donors: LastDonors, exchange: Exchange, number: int | None = None) -> Card:
    length = len(exchange.arcs)
    shape = f"cycle of {length} pairs" if length > 1 else "direct transplant"
    shape = f"chain of {counted(length, 'transplant')}" if exchange.kind == "chain" else shape
    vertices = [pool.index[name] for name in exchange.vertices]
    boxes = [Box(pool.ids[v], pool.agents[pool.owner[v]], bool(pool.ndd[v])) for v in vertices]
    ending = "" if (donors := last_donors.of(exchange)) is None else in_words(donors)
    return Card(number, shape, exchange, boxes, drawing.draw(exchange), ending)


def _square(pool: Pool, flows: Counter[tuple[str, str]]) -> Grid:
    rows = [[flows[giver, taker] for taker in pool.agents] for giver in pool.agents]
    rows = [[*row, sum(row)] for row in [*rows, list(map(sum, zip(*rows, strict=True)))]]
    cells = [[name, *map(str, row)] for name, row in zip([*pool.agents, "Received"], rows, strict=True)]
    return Grid([["From donors of", *pool.agents, "Given"], *cells], [])


def _cell(value: float) -> str:
    return "" if math.isnan(value) else wording.figure(value)


def layout(pool: Pool, rules: Rules | None, answer: Result | Audit) -> dict[str, Any]:
    """What the macros of ``exchanges.html`` need."""
    sections = {name: Section([], [], []) for name in pool.agents}
    solution, last_donors = answer.solution, LastDonors(pool, rules)
    for number, exchange in enumerate(solution, 1):
        drawn, agents = card(pool, last_donors, exchange, number), wording.agents_in(pool, exchange)
        for name in agents:
            (sections[name].shared if len(agents) > 1 else sections[name].internal).append(drawn)
    flows: Counter[tuple[str, str]] = Counter()
    for row in listed(pool, solution, answer.chances):
        flows[row.donor_agent, row.recipient_agent] += 1
        for name in {row.donor_agent, row.recipient_agent}:
            sections[name].transplants.append(row)
    numbers = {name: i for i, name in enumerate(pool.agents)}
    gifts: dict[str, dict[str, int]] = {}
    for giver, taker in sorted(flows, key=lambda ends: (numbers[ends[0]], numbers[ends[1]])):
        gifts.setdefault(giver, {})[taker] = flows[giver, taker]
    return {
        "pool": pool,
        "agents": numbers,
        "box": (drawing.BOX_WIDTH, drawing.BOX_HEIGHT),
        "sections": sections,
        "unfolded": sum(len(each.shared) + len(each.internal) for each in sections.values()) <= MOST_UNFOLDED,
        "has_chains": any(exchange.kind == "chain" for exchange in solution),
        "worse_off": compatible_pairs.worse_off(pool, solution),
        "worse_off_title": compatible_pairs.TITLE,
        "gifts": gifts,
        "square": _square(pool, flows) if len(pool.agents) <= MOST_IN_SQUARE else None,
        "scored": bool((pool.details.columns["score"] != 1).any()),
        "cell": _cell,
        "objective": partial(objective_under, rules or Rules()),
        "expected": answer.expected,
        "values_expected": any(is_expected(rules, rules.of(name).value) for name in pool.agents)
        if rules
        else False,
        "person": wording.person_in_words,
        "contents": f"{wording.pool_in_words(pool)}; "
        f"{counted(len(pool.details.head), 'possible transplant')} from "
        f"{counted(len(pool.details.donor_ids), 'donor')}",
    }
