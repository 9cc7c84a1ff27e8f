"""The answers in words, over the sets with the same rules. Each verdict is read off its paired interval."""

from collections.abc import Callable, Iterable, Iterator, Mapping

from kepsolve.support.text import listed

from ..settings import MOST_NAMED
from ..statistics import Estimate
from ..wording import CLEAR, MAXINT, MAXRP, change, span
from . import histories as h
from .histories import Arm, Histories, arms_of
from .tables import PLAYS

# With fewer seeds a bootstrap interval is far too narrow to give a verdict.
FEWEST_SEEDS = 10

MEANINGS = {
    "social": "the best plan for all together",
    "maxint": MAXINT,
    "maxrp": MAXRP,
}
SAID = {
    "no clear difference": "it has no clear effect",
    "too few seeds to tell": "there are too few seeds to tell",
}
ON_TRANSPLANTS = {
    "no clear difference": "the 95% interval includes 0",
    "too few seeds to tell": "there are too few seeds to tell that from 0",
}
ON_DISTANCE = {
    "no clear difference": "credits have no clear effect on that distance: the 95% interval includes 0",
    "too few seeds to tell": "there are too few seeds to tell whether credits change that distance",
}


def verdict(estimate: Estimate, seeds: int, above: str, below: str) -> str:
    if estimate.low is None or estimate.high is None or seeds < FEWEST_SEEDS:
        return "too few seeds to tell"
    return above if estimate.low > 0 else below if estimate.high < 0 else "no clear difference"


def each_setting(data: Histories, lines: Callable[[Histories], Iterable[str]]) -> list[str]:
    """The lines of each setting under its name. Nothing if there are too many settings to read."""
    parts = data.by_setting()
    if len(parts) > MOST_NAMED:
        return []
    return [
        f"Sets with {name}: " * (len(parts) > 1) + line
        for name, part in parts.items()
        for line in lines(part)
    ]


def _percent(estimate: Estimate, seeds: int) -> str:
    """A verb and its figure for a change in percent."""
    unsure = seeds < FEWEST_SEEDS and estimate.value != 0 and not estimate.includes(0)
    return change(estimate.map(lambda percent: percent / 100)) + " (too few seeds to be sure)" * unsure


def _credits(data: Histories, mechanism: str) -> Iterator[str]:
    sample = data.sample(data.sets, Arm(mechanism, True), Arm(mechanism, False))
    after, before = sample.mean(h.distance), sample.mean(h.distance, (0, 1))
    shift, cost = sample.change(h.distance), sample.change(h.transplants)
    if after and before and shift and cost:
        yield (
            f"Under {mechanism}, credits take an agent's mean distance from its fair share from "
            f"{before.value:.2f} to {after.value:.2f} transplants, a change of {shift.text('+z.2f')} "
            f"({verdict(shift, len(sample), 'less even', 'more even')}). The programme's "
            f"transplants change by {cost.text('+z.1f')} ({verdict(cost, len(sample), 'a gain', 'a cost')})."
        )


def on_price(data: Histories) -> list[str]:
    return each_setting(data, _price)


def _price(data: Histories) -> Iterator[str]:
    arms = [arm for arm in arms_of(data.sets) if arm.mechanism != "social"]
    parts = [
        f"{arm.label} {gap.text('+z.1f')} ({verdict(gap, len(sample), 'a gain', 'a cost')})"
        for arm in arms
        if (gap := (sample := data.sample(data.sets, arm, Arm("social", False))).percent(h.transplants))
    ]
    if parts:
        yield f"Transplants against social without credits, in percent: {'; '.join(parts)}."


def _play(data: Histories, behaviour: str, mechanism: str) -> Iterator[str]:
    without, with_credits = (Arm(mechanism, flag, behaviour) for flag in (False, True))
    samples = {
        "without credits": data.sample(data.sets, without, without.truthful),
        "with credits": data.sample(data.sets, with_credits, with_credits.truthful),
    }
    start = f"By {PLAYS[behaviour]} under {mechanism}, one agent gains"
    parts = [
        f"{own.text('+z.2f')} transplants {label} ({verdict(own, len(sample), 'it pays', 'it backfires')})"
        for label, sample in samples.items()
        if (own := sample.change(h.own))
    ]
    if not any(own for sample in samples.values() for own in sample.values(h.own, (1, -1))):
        if parts:
            yield f"{start} nothing, on any seed."
        return
    text = f"{start} {' and '.join(parts)}."
    both = data.sample(data.sets, with_credits, with_credits.truthful, without, without.truthful)
    if shift := both.mean(h.own, (1, -1, -1, 1)):
        word = verdict(shift, len(both), "they raise it", "they lower it")
        text += f" Credits change the gain by {shift.text('+z.2f')} ({word})."
    yield text


def _mechanisms(data: Histories) -> list[str]:
    return list(dict.fromkeys(arm.mechanism for arm in arms_of(data.sets)))[::-1]


def on_credits(data: Histories) -> list[str]:
    return each_setting(
        data, lambda part: (line for name in _mechanisms(part) for line in _credits(part, name))
    )


def on_play(data: Histories, behaviour: str) -> list[str]:
    return each_setting(
        data, lambda part: (line for name in _mechanisms(part) for line in _play(part, behaviour, name))
    )


def basis(data: Histories) -> str:
    people = {s.name: s.people for s in data.sets}
    seeds = len({(people.get(name), index) for name, index, _ in data.found})
    return (
        f"The figures in the text are means over the sets with the same rules ({seeds} seeds in all), after "
        "the last round, and brackets hold 95% bootstrap intervals. Every difference is between runs on "
        "the same arrivals."
    )


def introduction(data: Histories) -> str:
    credits = (
        " An agent's fair share is the number of transplants that the study's rule for shares awards it. "
        "Credits carry over what it is owed, and steer the next plans towards it."
    )
    return (
        "Agents, such as hospitals or countries, match their pairs in one programme over many rounds. "
        "A policy is a mechanism, which picks each round's plan, with or without credits. "
        f"{CLEAR}"
    ) + credits * any(True in s.credits for s in data.sets)


def findings(data: Histories) -> list[str]:
    """The few that open the report."""
    found = each_setting(data, _headlines)
    if (count := len(data.by_setting())) > MOST_NAMED:
        found = [
            f"The sets have {count:,} different rules, so they are not pooled. The tables give each set."
        ]
    return [*found, *_scope(data), *_unserved(data)]


def _headlines(data: Histories) -> list[str]:
    return [*_evening_out(data), *_totals(data), *(line for play in PLAYS for line in _paying(data, play))]


def _scope(data: Histories) -> Iterator[str]:
    """Without this, a reader expects the same of credits under any ranking of plans."""
    if any(arm.credits for _, _, arm in data.found):
        counting = all(s.rules.objectives == ("count",) for s in data.sets)
        yield (
            "Credits only choose among plans that are equally good. So they work where plans are ranked by "
            f"transplants alone{', as they are here' * counting}. With a score as second objective hardly "
            "any plans tie, and credits change nothing unless the objectives rank them above it."
            + " This study has sets that rank plans by more than transplants."
            * (not counting)
        )


def _unserved(data: Histories) -> Iterator[str]:
    if short := sum(history.unserved > 0 for history in data.found.values()):
        yield (
            f"In {short:,} of {len(data.found):,} simulations a required recipient gets no transplant. "
            "A round serves as many of them as it can."
        )


def _by_policy(clauses: Mapping[str, list[str]]) -> str:
    """A sentence for each clause, which starts with the policies that it holds for."""
    return " ".join(f"Under {listed(names)}, {clause}." for clause, names in clauses.items())


def _on_transplants(percent: Estimate, seeds: int) -> str:
    """What credits do to the programme's total. A change that is in doubt gets no direction."""
    if percent.value == 0 and percent.low == percent.high:
        return "credits do not change the number of transplants"
    word = verdict(percent, seeds, "raise", "lower")
    if doubt := ON_TRANSPLANTS.get(word):
        return f"the number of transplants differs by {percent.value:+z.1f}% with credits, but {doubt}"
    return f"credits {word} the number of transplants by {abs(percent.value):.1f}%"


def _evening_out(data: Histories) -> Iterator[str]:
    paired = {name: data.sample(data.sets, Arm(name, True), Arm(name, False)) for name in _mechanisms(data)}
    if not (samples := {name: sample for name, sample in paired.items() if sample}):
        return
    after, before = (
        [found.value for sample in samples.values() if (found := sample.mean(h.distance, signs))]
        for signs in ((1,), (0, 1))
    )
    verdicts: dict[str, list[str]] = {}
    totals: dict[str, list[str]] = {}
    for name, sample in samples.items():
        if shift := sample.change(h.distance):
            word = verdict(shift, len(sample), "credits widen that distance", "credits narrow that distance")
            verdicts.setdefault(ON_DISTANCE.get(word, word), []).append(name)
        if total := sample.percent(h.transplants):
            totals.setdefault(_on_transplants(total, len(sample)), []).append(name)
    ends = span(after, ".1f"), span(before, ".1f")
    yield (
        f"With credits an agent ends {ends[0]} transplants from its fair share, and without them "
        f"{ends[1]}{', depending on the mechanism' * any(' to ' in each for each in ends)}. "
        + _by_policy(verdicts)
    )
    if totals:
        yield _by_policy(totals)


def _totals(data: Histories) -> Iterator[str]:
    plain = {arm.mechanism: arm for arm in reversed(arms_of(data.sets)) if arm.mechanism != "social"}
    clauses = [
        f"{MEANINGS.get(name, 'your mechanism')} ({arm.label}) {_percent(gap, len(sample))}"
        for name, arm in plain.items()
        if (gap := (sample := data.sample(data.sets, arm, Arm("social", False))).percent(h.transplants))
    ]
    if clauses:
        social = f"{MEANINGS['social']} in every round (social)"
        yield f"In transplants, compared with {social}: {'; '.join(clauses)}."


def _paying(data: Histories, behaviour: str) -> Iterator[str]:
    verdicts: dict[str, list[Arm]] = {}
    for arm in arms_of(data.sets, behaviour):
        sample = data.sample(data.sets, arm, arm.truthful)
        if own := sample.change(h.own):
            word = verdict(own, len(sample), "it pays", "it backfires")
            word = word if any(sample.values(h.own, (1, -1))) else "it changes nothing"
            verdicts.setdefault(SAID.get(word, word), []).append(arm)
    if verdicts:
        answers = _by_policy({word: _policies(arms) for word, arms in verdicts.items()})
        yield f"Does it pay for one agent to keep {PLAYS[behaviour]} while the others are truthful? {answers}"


def _policies(arms: list[Arm]) -> list[str]:
    """Their labels. A mechanism that is among them both with and without credits is named once."""
    mechanisms = [arm.mechanism for arm in arms]
    labels = (
        f"{arm.mechanism} (with or without credits)" if mechanisms.count(arm.mechanism) > 1 else arm.label
        for arm in arms
    )
    return list(dict.fromkeys(labels))
