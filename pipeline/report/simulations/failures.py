"""Planned and performed transplants, and what a change of objectives, repairs or bridge donors gains.

Sets with the same people and the same rule ``failure`` meet the same failures, so all differences are paired.
"""

import textwrap
from collections.abc import Iterator
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure as Canvas

from kepsolve.support.text import printable

from ...studies.simulations.scenario import Scenario
from ..document import Figure, Table
from ..figures import shared_legend
from ..statistics import ratio_of_sums
from . import histories as h
from .findings import verdict
from .histories import Arm, Histories, Sample, arms_of
from .plots import colour_of
from .tables import Line, table_of

# Past this many comparisons only the table gives them.
MOST_IN_WORDS = 6
SOCIAL = Arm("social", False)


class Comparison(NamedTuple):
    """A ``change`` in one respect, with the others as in ``context``.

    For each arm, ``samples`` has the runs after and before the change. ``costs`` has those of ``social`` and
    of the arm after the change, and then the same two before it.
    """

    change: str
    context: str
    samples: dict[Arm, Sample]
    costs: dict[Arm, Sample]


def _choices(scenario: Scenario) -> dict[str, str]:
    """In words, the respects in which two sets may differ and still be compared."""
    rules, words = scenario.rules, h.procedure(scenario)
    agents = f" (agents value {rules.agent_value})" * (rules.agent_value != rules.objectives[0])
    planning = printable(f"planning for {' > '.join(rules.objectives)}{agents}")
    return {"planning": planning, "repairs": words["repairs"], "bridge_donors": words["bridge_donors"]}


def _conditions(scenario: Scenario) -> str:
    """All the rest, in which they must agree."""
    rules = scenario.rules.to_dict()
    kept = {key: rules[key] for key in rules if key not in ("objectives", "social_value", "agent_value")}
    return repr(
        (kept, scenario.shares, scenario.ties, [x for x in scenario.sweep.values if x[0] in ("ndds", "stay")])
    )


def comparisons(data: Histories) -> list[Comparison]:
    """Each two sets that differ in one choice. Pairs that differ only in their people are pooled."""
    sets = [s for s in data.sets if s.rules.failure is not None or any(x.bridge_donors for x in data.sets)]
    names = {s.name: name for name, part in data.by_setting().items() for s in part.sets}
    alike: dict[object, list[tuple[Scenario, dict[str, str]]]] = {}
    for s in sets:
        alike.setdefault((s.people, _conditions(s)), []).append((s, _choices(s)))
    is_uniform = len({_conditions(s) for s in sets}) == 1
    pairs: dict[tuple[int, str, str], list[tuple[Scenario, Scenario]]] = {}
    for group in alike.values():
        varied = [key for key in group[0][1] if len({choices[key] for _, choices in group}) > 1]
        for (old, before), (new, after) in combinations(group, 2):
            if len(changed := [key for key in varied if before[key] != after[key]]) == 1:
                (key,) = changed
                others = ", ".join(before[each] for each in varied if each != key)
                change = f"{after[key]} instead of {before[key].removeprefix('planning for ')}"
                label = list(before).index(key), change, others if is_uniform else names[old.name]
                pairs.setdefault(label, []).append((new, old))
    ordered = sorted(pairs.items(), key=lambda item: item[0][0])
    return [_comparison(data, change, context, own) for (_, change, context), own in ordered]


def _comparison(
    data: Histories, change: str, context: str, pairs: list[tuple[Scenario, Scenario]]
) -> Comparison:
    arms = arms_of(new for new, _ in pairs)
    samples = {arm: data.across([(s, arm) for s in pair] for pair in pairs) for arm in arms}
    costs = {
        arm: data.across([(s, each) for s in pair for each in (SOCIAL, arm)] for pair in pairs)
        for arm in arms
        if arm.mechanism != "social"
    }
    return Comparison(change, context, *({a: s for a, s in own.items() if s} for own in (samples, costs)))


def _start(comparison: Comparison) -> str:
    text = comparison.change + f" ({comparison.context})" * bool(comparison.context)
    return text[0].upper() + text[1:]


def _gains(comparison: Comparison) -> Iterator[str]:
    parts = [
        f"{gain.text('+z.1f')} under {arm.label} ({verdict(gain, len(sample), 'a gain', 'a loss')})"
        for arm, sample in comparison.samples.items()
        if (gain := sample.percent(h.transplants))
    ]
    if parts:
        yield f"{_start(comparison)} changes the performed transplants, in percent, by {'; '.join(parts)}."


def _costs(comparison: Comparison) -> Iterator[str]:
    for arm, sample in comparison.costs.items():
        before, after = (sample.mean(h.transplants, signs) for signs in ((0, 0, 1, -1), (1, -1)))
        if before and after and (shift := sample.mean(h.transplants, (1, -1, -1, 1))):
            yield (
                f"{_start(comparison)} takes what {arm.label} costs against social from "
                f"{before.value:z.1f} to {after.value:z.1f} transplants, a change of {shift.text('+z.1f')} "
                f"({verdict(shift, len(sample), 'it costs more', 'it costs less')})."
            )


def headlines(found: list[Comparison]) -> list[str]:
    return [line for each in found for line in _gains(each)] if len(found) <= MOST_IN_WORDS else []


def findings(found: list[Comparison]) -> list[str]:
    return [line for each in found for line in _costs(each)] if len(found) <= MOST_IN_WORDS else []


def changes(found: list[Comparison]) -> list[Table]:
    def line(comparison: Comparison, arm: Arm, sample: Sample) -> Line:
        cost = comparison.costs.get(arm)
        return {
            "change": comparison.change,
            "with": comparison.context,
            "mechanism": arm.label,
            "seeds": len(sample),
            "transplants": sample.change(h.transplants),
            "transplants, %": sample.percent(h.transplants),
            "cost against social": cost.mean(h.transplants, (1, -1, -1, 1)) if cost else None,
        }

    caption = (
        "After the change minus before it, on the same arrivals and failures, when every agent is truthful. "
        "Transplants are those performed. The cost against social is how many fewer the mechanism performs."
    )
    lines = (line(each, *item) for each in found for item in each.samples.items())
    return table_of("changes", "What each change gains", caption, lines, 3)


def _runs(data: Histories) -> list[tuple[Scenario, Arm, Sample]]:
    sets = (s for s in data.sets if s.rules.failure is not None)
    return [(s, arm, sample) for s in sets for arm in arms_of([s]) if (sample := data.sample([s], arm))]


def planned(data: Histories) -> list[Table]:
    def line(s: Scenario, arm: Arm, sample: Sample) -> Line:
        performed = np.multiply(100, sample.values(h.transplants))
        return {
            "set": s.name,
            "mechanism": arm.label,
            "seeds": len(sample),
            "planned": sample.mean(h.planned),
            "performed": sample.mean(h.transplants),
            "performed, %": ratio_of_sums(performed, sample.values(h.planned), sample.seed),
            "against social, %": data.sample([s], arm, SOCIAL).percent(h.transplants),
        }

    caption = (
        "Totals over all rounds, when every agent is truthful. Planned: the transplants in each round's "
        "first plan, so a recipient who is planned again counts again. Performed: after the last repair."
    )
    return table_of(
        "planned", "Planned and performed transplants", caption, (line(*r) for r in _runs(data)), 2
    )


def figure(data: Histories) -> list[Figure]:
    runs = _runs(data)
    sets, arms = list(dict.fromkeys(s for s, _, _ in runs)), list(dict.fromkeys(arm for _, arm, _ in runs))

    def draw(canvas: Canvas) -> None:
        axes, height = canvas.add_subplot(), 0.8 / len(arms)
        for s, arm, sample in runs:
            y = sets.index(s) + height * (arms.index(arm) + 0.5) - 0.4
            style: dict[str, Any] = {"color": colour_of(data, arm), "hatch": "//" * arm.credits}
            for name, measure, alpha in (("planned", h.planned, 0.25), ("performed", h.transplants, 1)):
                value, low, high = np.array(sample.mean(measure), dtype=float)
                axes.barh(y, value, 0.9 * height, alpha=alpha, label=f"{arm.label}: {name}", **style)
                axes.hlines(y, low, high, "black", linewidth=1)
        axes.set_yticks(range(len(sets)), [textwrap.fill(s.name, 40) for s in sets])
        axes.set_xlabel("transplants over all rounds")
        axes.invert_yaxis()
        axes.grid(False, axis="y")
        shared_legend(canvas, min(3, len(arms)))

    caption = "Means over the seeds, with 95% intervals. A pale bar is what the rounds' first plans held."
    size = 10, 1.5 + 0.3 * len(runs)
    return (
        [Figure("planned-performed", "Planned and performed transplants", caption, draw, size)]
        if runs
        else []
    )
