"""A plan as one HTML page that needs nothing else: no script, font or image is fetched."""

import math
from importlib.resources import files
from typing import Any

import jinja2

from kepsolve.model.plan_in_context import Assessment
from kepsolve.model.pool import Pool
from kepsolve.model.results import Result, Solution
from kepsolve.plans import drawing, wording
from kepsolve.plans.transplants import listed
from kepsolve.support.text import printable
from kepsolve.support.version import __version__

# Fill and text. The first seven are Okabe and Ito's colours for colour-blind readers, the others Paul Tol's.
# No palette keeps so many apart for everyone, so each box also names its agent.
COLOURS = (
    ("#0072B2", "#fff"),
    ("#E69F00", "#000"),
    ("#009E73", "#000"),
    ("#F0E442", "#000"),
    ("#CC79A7", "#000"),
    ("#56B4E9", "#000"),
    ("#D55E00", "#000"),
    ("#332288", "#fff"),
    ("#DDDDDD", "#000"),
    ("#882255", "#fff"),
    ("#CCEEFF", "#000"),
    ("#225522", "#fff"),
)


def _short(text: str, most: int) -> str:
    """Ids tend to differ at their end and names at their start, so the middle goes."""
    text = printable(text)
    return text if len(text) <= most else f"{text[: most // 2]}…{text[-((most - 1) // 2) :]}"


def _figure(value: float) -> str:
    return "" if math.isnan(value) else wording.figure(value)


def _groups(pool: Pool, solution: Solution) -> dict[str, list[dict[str, Any]]]:
    """The drawings, under their headings. They are numbered as in the table of transplants."""
    groups: dict[str, list[dict[str, Any]]] = {"Shared between agents": [], "Internal to one agent": []}
    shared, internal = groups.values()
    for number, exchange in enumerate(solution, 1):
        vertices = [pool.index[name] for name in exchange.vertices]
        boxes = [{"id": pool.ids[v], "agent": int(pool.owner[v]), "ndd": pool.ndd[v]} for v in vertices]
        card = {"number": number, "exchange": exchange, "boxes": boxes, "drawing": drawing.draw(exchange)}
        (shared if len(wording.agents_in(pool, exchange)) > 1 else internal).append(card)
    internal.sort(key=lambda card: card["boxes"][0]["agent"])
    return {heading: cards for heading, cards in groups.items() if cards}


def _unmatched(pool: Pool, solution: Solution) -> dict[int, list[str]]:
    matched = {name for exchange in solution for name in exchange.vertices}
    left: dict[int, list[str]] = {}
    for name, agent, ndd in zip(pool.ids, pool.owner.tolist(), pool.ndd, strict=True):
        if name not in matched:
            left.setdefault(agent, []).append(f"{name} (non-directed)" if ndd else name)
    return dict(sorted(left.items()))


def dump(pool: Pool, plan: Result | Assessment) -> str:
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters.update(short=_short, text=printable, figure=_figure, person=wording.person_in_words)
    template = environment.from_string(files("kepsolve.plans").joinpath("page.html").read_text("utf-8"))
    solution = wording.result_of(plan).solution
    return template.render(
        version=__version__,
        pool=pool,
        colours=COLOURS,
        box=(drawing.BOX_WIDTH, drawing.BOX_HEIGHT),
        facts=wording.facts(pool, plan),
        agents=wording.agent_grid(pool, plan),
        comparison=wording.comparison_grid(plan) if isinstance(plan, Assessment) else None,
        groups=_groups(pool, solution),
        transplants=list(listed(pool, solution)),
        unmatched=_unmatched(pool, solution),
    )
