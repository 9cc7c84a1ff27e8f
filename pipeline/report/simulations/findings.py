"""The answers in words, over all the sets together. Each verdict is read off its paired interval."""

from collections.abc import Iterator

from ..statistics import Estimate
from ..wording import gain, joined, span
from . import histories as h
from .histories import Arm, Histories, arms_of
from .tables import PLAYS

# With fewer seeds a bootstrap interval is far too narrow to give a verdict.
FEWEST_SEEDS = 10

MEANINGS = {
    "social": "the best plan for all together",
    "maxint": "letting each agent match its own pairs first",
    "maxrp": "the best plan that no agent would reject",
}
SAID = {
    "no clear difference": "it has no clear effect",
    "too few seeds to tell": "it needs more seeds to tell",
}


def verdict(estimate: Estimate, seeds: int, above: str, below: str) -> str:
    if estimate.low is None or estimate.high is None or seeds < FEWEST_SEEDS:
        return "too few seeds to tell"
    return above if estimate.low > 0 else below if estimate.high < 0 else "no clear difference"


def _credits(data: Histories, mechanism: str) -> Iterator[str]:
    sample = data.sample(data.sets, Arm(mechanism, True), Arm(mechanism, False))
    after, before = sample.mean(h.distance), sample.mean(h.distance, (0, 1))
    change, cost = sample.change(h.distance), sample.change(h.transplants)
    if after and before and change and cost:
        yield (
            f"Under {mechanism}, credits take an agent's mean distance from its fair share from "
            f"{before.value:.2f} to {after.value:.2f} transplants, a change of {change.text('+z.2f')} "
            f"({verdict(change, len(sample), 'less even', 'more even')}). The programme's "
            f"transplants change by {cost.text('+z.1f')} ({verdict(cost, len(sample), 'a gain', 'a cost')})."
        )


def on_price(data: Histories) -> Iterator[str]:
    arms = [arm for arm in arms_of(data.sets) if arm.mechanism != "social"]
    gaps = {arm: data.sample(data.sets, arm, Arm("social", False)).percent(h.transplants) for arm in arms}
    if parts := [f"{arm.label} {gap.text('+z.1f')}" for arm, gap in gaps.items() if gap]:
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
    if change := both.mean(h.own, (1, -1, -1, 1)):
        word = verdict(change, len(both), "they raise it", "they lower it")
        text += f" Credits change the gain by {change.text('+z.2f')} ({word})."
    yield text


def _mechanisms(data: Histories) -> list[str]:
    return list(dict.fromkeys(arm.mechanism for arm in arms_of(data.sets)))[::-1]


def on_credits(data: Histories) -> list[str]:
    return [line for mechanism in _mechanisms(data) for line in _credits(data, mechanism)]


def on_play(data: Histories, behaviour: str) -> list[str]:
    return [line for mechanism in _mechanisms(data) for line in _play(data, behaviour, mechanism)]


def basis(data: Histories) -> str:
    seeds = len({(name, index) for name, index, _ in data.found})
    return (
        f"The figures in the text are means over all sets together ({seeds} seeds in all), after the last "
        "round, and brackets hold 95% bootstrap intervals. Every difference is between runs on the same "
        "arrivals."
    )


def findings(data: Histories) -> list[str]:
    """The few that open the report."""
    paying = (line for play in PLAYS for line in _paying(data, play))
    return [*_evening_out(data), *_totals(data), *paying, *_unserved(data)]


def _unserved(data: Histories) -> Iterator[str]:
    if short := sum(history.unserved > 0 for history in data.found.values()):
        yield (
            f"In {short:,} of {len(data.found):,} simulations a required recipient gets no transplant. "
            "A round serves as many of them as it can."
        )


def _evening_out(data: Histories) -> Iterator[str]:
    samples = [data.sample(data.sets, Arm(name, True), Arm(name, False)) for name in _mechanisms(data)]
    after, before = (
        [found.value for sample in samples if (found := sample.mean(h.distance, signs))]
        for signs in ((1,), (0, 1))
    )
    changes = [(found, len(sample)) for sample in samples if (found := sample.percent(h.transplants))]
    if not changes:
        return
    total = (
        f"With them the programme {gain([found.value / 100 for found, _ in changes], '.1%')} in transplants"
    )
    if not any(verdict(*change, "clear", "clear") == "clear" for change in changes):
        total += ", which may be chance"
    yield (
        f"With credits an agent ends {span(after, '.1f')} transplants from its fair share, and without them "
        f"{span(before, '.1f')}. {total}." + " The ranges run over the mechanisms." * (len(changes) > 1)
    )


def _totals(data: Histories) -> Iterator[str]:
    plain = {arm.mechanism: arm for arm in reversed(arms_of(data.sets)) if arm.mechanism != "social"}
    clauses = [
        f"{MEANINGS[name]} ({arm.label}) {gain([gap.value / 100], '.1%')}"
        for name, arm in plain.items()
        if (gap := data.sample(data.sets, arm, Arm("social", False)).percent(h.transplants))
    ]
    if clauses:
        yield f"Against {MEANINGS['social']} in every round (social), {joined(clauses)}."


def _paying(data: Histories, behaviour: str) -> Iterator[str]:
    verdicts: dict[str, list[str]] = {}
    for arm in arms_of(data.sets, behaviour):
        sample = data.sample(data.sets, arm, arm.truthful)
        if change := sample.change(h.own):
            word = verdict(change, len(sample), "it pays", "it backfires")
            word = word if any(sample.values(h.own, (1, -1))) else "it changes nothing"
            verdicts.setdefault(SAID.get(word, word), []).append(arm.label)
    if verdicts:
        clauses = [
            f"{word} under {joined(labels)}" for word, labels in sorted(verdicts.items(), reverse=True)
        ]
        yield f"When one agent keeps {PLAYS[behaviour]}, {'; '.join(clauses)}."
