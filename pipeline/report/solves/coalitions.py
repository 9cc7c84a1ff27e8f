"""Side deals: how often plans are blocked, how often no unblocked plan exists, and what that safety keeps."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import pyarrow as pa
import pyarrow.compute as pc

from ...studies.solves.metrics import SINGLE_AGENTS
from ...studies.solves.sets import InstanceSet
from ..document import MISSING, Heading, Record, Section, Table
from ..statistics import Estimate, proportion, ratio_of_sums

INTRO = (
    "A set of agents blocks a plan if its members can drop some of the plan's exchanges and make new ones "
    "among themselves, so that each gains more than the margin. In a set with max_coalition above 1, MaxRP "
    "is the best plan that no set of up to so many agents blocks. There may be none."
)
CAPTION = (
    "Per cent of the instances, with 95% Wilson intervals. Blocked: some set of up to max_coalition agents "
    "blocks the plan that the mechanism happened to take among its optima. Rejection-proof is the plan of "
    "MaxRP with sets of one. No unblocked plan: that is proven, although a rejection-proof plan meets the "
    "rules. An instance that the time limit left without an answer is undecided, and is not counted. "
    "Kept: the best unblocked plans found, as a fraction of the optimum in the first objective, over the "
    "instances that have one, with a bootstrap interval. Where some are unproven, more may be possible."
)
# The plans that are audited, by mechanism and strategy.
AUDITED = {
    "social": ("social", "none"),
    "maxint": ("maxint", "none"),
    "rejection-proof": ("maxrp", SINGLE_AGENTS.strategy),
}
_FINISHED = ("optimal", "feasible")


class Figures(NamedTuple):
    """Those of one set. Each list has an entry for every instance in which that question is decided."""

    set: InstanceSet
    blocked: dict[str, list[bool]]
    has_none: list[bool]
    undecided: int
    unproven: int
    kept: Estimate | None


def _figures(origin: InstanceSet, rows: pa.Table, seed: int) -> Figures:
    own = rows.filter((pc.field("set") == origin.name) & ~pc.field("timed") & pc.field("focal").is_null())
    plays: dict[tuple[str, str], dict[str, Any]] = {}
    for row in own.select(
        ["instance", "mechanism", "strategy", "status", "value", "coalition_proof"]
    ).to_pylist():
        plays.setdefault((row["mechanism"], row["strategy"]), {})[row["instance"]] = row
    audited = AUDITED | {function.name: (function.name, "none") for function in origin.functions}
    blocked = {
        name: [
            not row["coalition_proof"]
            for row in plays[play].values()
            if row["status"] in _FINISHED and row["coalition_proof"] is not None
        ]
        for name, play in audited.items()
        if play in plays
    }
    maxrp, single, social = (
        plays.get(play, {}) for play in (("maxrp", "none"), SINGLE_AGENTS, AUDITED["social"])
    )
    found = {name: row for name, row in maxrp.items() if row["coalition_proof"] and row["status"] != "failed"}
    infeasible = [single.get(name, {}) for name, row in maxrp.items() if row["status"] == "infeasible"]
    has_none = [False] * len(found) + [True for row in infeasible if row.get("value") is not None]
    otherwise = sum(row.get("status") == "infeasible" for row in infeasible)
    compared = [name for name in found if social.get(name, {}).get("status") == "optimal"]
    values, optima = ([side[name]["value"] for name in compared] for side in (found, social))
    kept = ratio_of_sums(values, optima, seed)
    undecided = origin.instances - len(has_none) - otherwise if "MaxRP" in origin.metrics else 0
    return Figures(
        origin, blocked, has_none, undecided, sum(r["status"] != "optimal" for r in found.values()), kept
    )


def _per_cent(flags: Sequence[bool]) -> str:
    estimate = proportion(sum(flags), len(flags))
    return estimate.map(lambda value: 100 * value).text(".0f") if estimate else MISSING


def _fields(name: str, estimate: Estimate | None) -> Record:
    return dict(zip((name, f"{name}_low", f"{name}_high"), estimate or (None,) * 3, strict=True))


def _record(one: Figures, audited: Sequence[str]) -> Record:
    rules = one.set.rules
    record: dict[str, Any] = {"set": one.set.name, "max_coalition": rules.max_coalition}
    record |= {"coalition_margin": rules.coalition_margin, "instances": one.set.instances}
    shares = {f"blocked_{name}": one.blocked.get(name, []) for name in audited} | {"no_plan": one.has_none}
    for name, flags in shares.items():
        record |= {f"{name}_decided": len(flags), **_fields(name, proportion(sum(flags), len(flags)))}
    return {**record, "undecided": one.undecided, "unproven": one.unproven, **_fields("kept", one.kept)}


def _table(figures: Sequence[Figures]) -> Table:
    audited = list(dict.fromkeys(name for one in figures for name in one.blocked))
    headings: list[Heading] = ["set", "instances", *(("blocked, %", name) for name in audited)]
    headings += ["no unblocked plan, %", "undecided", "kept", "unproven"]
    rows = [
        [
            *(one.set.name, f"{one.set.instances:,}"),
            *(_per_cent(one.blocked.get(name, [])) for name in audited),
            *(_per_cent(one.has_none), str(one.undecided)),
            *(one.kept.text() if one.kept else MISSING, str(one.unproven)),
        ]
        for one in figures
    ]
    records = [_record(one, audited) for one in figures]
    return Table(
        "side-deals", "Blocked plans, and the cost of unblocked ones", CAPTION, headings, rows, 1, records
    )


def _findings(figures: Sequence[Figures]) -> list[str]:
    """Ranges over the sets, since these differ in their pools and rules."""

    def span(values: Sequence[float], spec: str) -> str:
        return " to ".join(dict.fromkeys(format(end(values), spec) for end in (min, max)))

    blocked = [sum(flags) / len(flags) for one in figures if (flags := one.blocked.get("rejection-proof"))]
    none = [sum(one.has_none) / len(one.has_none) for one in figures if one.has_none]
    kept = [one.kept.value for one in figures if one.kept]
    if not (blocked and none):
        return []
    keeps = f" Where one was found, it keeps {span(kept, '.1%')} of the optimum." if kept else ""
    left = f" Pools left undecided: {n:,}." if (n := sum(one.undecided for one in figures)) else ""
    return [
        "A side deal blocks a plan if several agents all gain by leaving it together. That happens to the "
        f"best rejection-proof plan in {span(blocked, '.0%')} of a set's pools, and "
        f"{span(none, '.0%')} have no unblocked plan.{keeps}{left} Wherever max_coalition is above 1, "
        "the figures of MaxRP are those of the best unblocked plan."
    ]


def report(sets: Sequence[InstanceSet], rows: pa.Table, seed: int) -> tuple[Section, list[str]]:
    """The section and the findings. Both are empty if no set has ``max_coalition`` above 1."""
    figures = [_figures(origin, rows, seed) for origin in sets if origin.rules.max_coalition != 1]
    return Section("Side deals", [INTRO, _table(figures)] if figures else []), _findings(figures)
