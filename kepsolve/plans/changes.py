"""How a repair or an alternative differs from the plan before it, in words. Nothing here is escaped yet."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

from kepsolve.model.failures import Transplant, transplants_in
from kepsolve.model.pool import Pool
from kepsolve.model.repairs import Broken, Difference, GivenUp, Repaired, contains, lacking_from
from kepsolve.model.results import Exchange, Result, Solution
from kepsolve.model.rules import Rules, is_expected
from kepsolve.plans import wording
from kepsolve.plans.grids import Grid
from kepsolve.plans.wording import figure
from kepsolve.support.text import counted

LEVELS = {
    "standing": "transplants that still stood after the failures",
    "kept": "transplants that were in the earlier plan, and so call for no new crossmatch",
}
WHAT_ALTERNATIVES_ARE = (
    "An alternative serves a recipient whom the first plan leaves out, and likewise for each alternative "
    "before it. If its status is optimal, it is proven to be the mechanism's best plan that does."
)


def _people(pool: Pool, names: Iterable[str]) -> list[str]:
    return [f"{v} ({pool.agents[pool.owner[pool.index[v]]]})" if v in pool.index else v for v in names]


def _size(exchanges: Iterable[Exchange]) -> int:
    return sum(len(exchange.arcs) for exchange in exchanges)


def _why_broken(broken: Broken, standing: Solution) -> str:
    causes = " and ".join(f"{transplant} ({cause})" for transplant, cause in broken.causes)
    start = next((x for x in standing if x.vertices[0] == broken.exchange.vertices[0]), None)
    return f"{broken.exchange} lacks {causes}" + (f". It stands up to {start.vertices[-1]}" if start else "")


def _why_given_up(result: Repaired, lost: GivenUp) -> str:
    if lost.social_keeps is None:
        return f"the cause was {wording.not_worked_out(result)}"
    if not lost.social_keeps and not lost.rejected_by:
        return "the rules leave no way to keep all that stands"
    agents = f"{'agents' if len(lost.rejected_by) > 1 else 'agent'} {', '.join(lost.rejected_by)}"
    if lost.is_dropped:
        return f"{agents} would reject the repair of social, and drop this exchange"
    if lost.rejected_by:
        kept = "it" if lost.social_keeps else "more of it"
        return f"{agents} would reject the repair of social, which keeps {kept}"
    if result.social_standing is not None and result.bound < result.social_standing:
        demand = ", which must give each agent its internal optimum," * (result.mechanism == "maxint")
        return f"social's repair keeps it, but {result.mechanism}{demand} has no plan that keeps as much"
    return "social's repair keeps it"


class RepairAccount(NamedTuple):
    """``summary`` has labelled lines, and ``lists`` the entries under each heading that has any."""

    summary: dict[str, str]
    lists: dict[str, list[str]]


def of_repair(pool: Pool, result: Repaired) -> RepairAccount:
    damage, changed = result.damage, result.difference
    stood, planned = _size(damage.standing), _size(damage.plan)
    summary = {
        "Earlier plan": f"{counted(planned, 'transplant')} in {counted(len(damage.plan), 'exchange')}",
        "Failed": ", ".join(map(str, damage.failures.transplants)) or "no transplant",
        "Still standing": f"{counted(stood, 'transplant')} in {counted(len(damage.standing), 'exchange')}",
    }
    lists = {"Broken": [_why_broken(each, damage.standing) for each in damage.broken]}
    if result.has_plan:
        kept = stood - len(list(lacking_from(result.solution, transplants_in(damage.standing))))
        summary["Still standing"] += f"; the repair keeps {'all' if kept == stood else kept}" * bool(stood)
        if result.given_up and result.social_standing is not None and result.mechanism != "social":
            social = "all" if result.social_standing == stood else result.social_standing
            summary["Still standing"] += f", and --mechanism social would keep {social}"
        summary["Repaired plan"] = wording.planned(result)
        summary |= _recipient_facts(pool, changed)
        lists |= {
            "Given up, though it stands": [
                f"{each.exchange}: {_why_given_up(result, each)}" for each in result.given_up
            ],
            "New or changed": [str(x) for x in Difference.between(damage.standing, result.solution).makes],
            "Standing and kept": [str(x) for x in damage.standing if contains(result.solution, x)],
        }
    return RepairAccount(summary, {heading: entries for heading, entries in lists.items() if entries})


def _recipient_facts(pool: Pool, changed: Difference) -> dict[str, str]:
    return {
        "Lose a transplant": ", ".join(_people(pool, changed.recipients_lose)) or "nobody",
        "Gain a transplant": ", ".join(_people(pool, changed.recipients_gain)) or "nobody",
        "New crossmatches": ", ".join(map(str, changed.new_crossmatches)) or "none",
    }


def for_agent(pool: Pool, result: Repaired, agent: str) -> dict[str, str]:
    """What a repair changes for one agent. Of other agents' people it names only those in its exchanges."""

    def is_own(name: str) -> bool:
        return name in pool.index and pool.agents[pool.owner[pool.index[name]]] == agent

    def concerns(transplant: Transplant) -> bool:
        return is_own(transplant.pair) or is_own(transplant.recipient)

    changed = result.difference
    own = Difference(
        (),
        (),
        tuple(filter(is_own, changed.recipients_lose)),
        tuple(filter(is_own, changed.recipients_gain)),
        tuple(filter(concerns, changed.new_crossmatches)),
    )
    return _recipient_facts(pool, own)


class Alternative(NamedTuple):
    title: str
    difference: Difference
    facts: dict[str, str]


def of_alternatives(pool: Pool, result: Result) -> list[Alternative]:
    """Each as its difference from the first plan."""
    found = []
    for number, other in enumerate(result.alternatives, 1):
        changed = Difference.between(result.solution, other.solution)
        facts = _recipient_facts(pool, changed)
        del facts["New crossmatches"]
        if isinstance(other, Repaired):
            facts["New crossmatches"] = _recipient_facts(pool, other.difference)["New crossmatches"]
        title = f"Alternative {number}: {wording.planned(other)} ({wording.proof(other)})"
        found.append(Alternative(title, changed, facts))
    return found


def alternatives_grid(pool: Pool, result: Result) -> Grid | None:
    """All the plans side by side. The notes say why there are no more."""
    if result.alternatives_end is None or not result.is_complete:
        return None
    plans = [result, *result.alternatives]

    def row(label: str, cell: Callable[[Result], str]) -> list[str]:
        return [label, *map(cell, plans)]

    levels = [
        [wording.total_of(each.name), *(figure(plan.objectives[k].value) for plan in plans)]
        for k, each in enumerate(result.objectives)
        if each.name != "count" and not is_expected(result.rules or Rules(), each.name)
    ]
    rows = [
        ["Plan", "first", *(f"alternative {k}" for k in range(1, len(plans)))],
        row("Status", lambda plan: "optimal" if plan.status == "optimal" else "unproven"),
        row("Rejection-proof", lambda plan: {True: "yes", False: "no", None: "?"}[plan.rejection_proof]),
        row("Transplants", lambda plan: str(plan.transplants)),
        *([] if result.expected is None else [row("Expected of these", lambda plan: figure(plan.expected))]),
        *levels,
        *(
            [f"Transplants to {name}", *(str(plan.agents[name].transplants) for plan in plans)]
            for name in pool.agents
        ),
    ]
    further = "further " * bool(result.alternatives)
    ends = {
        "enough": [],
        "none_left": [f"It is proven that {result.mechanism} has no {further}alternative."],
        "stopped": [f"The search stopped early, and there may be {further}alternatives."],
    }
    return Grid(rows, ends[result.alternatives_end])
