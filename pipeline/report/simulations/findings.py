"""The answers in words, over all the sets together. Each verdict is read off its paired interval."""

from collections.abc import Iterator

from ..statistics import Estimate
from . import histories as h
from .histories import Arm, Histories, arms_of
from .tables import PLAYS

# With fewer seeds a bootstrap interval is far too narrow to give a verdict.
FEWEST_SEEDS = 10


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


def _price(data: Histories) -> Iterator[str]:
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
        f"{gain.text('+z.2f')} transplants {label} ({verdict(gain, len(sample), 'it pays', 'it backfires')})"
        for label, sample in samples.items()
        if (gain := sample.change(h.own))
    ]
    if not any(gain for sample in samples.values() for gain in sample.values(h.own, (1, -1))):
        if parts:
            yield f"{start} nothing, on any seed."
        return
    text = f"{start} {' and '.join(parts)}."
    both = data.sample(data.sets, with_credits, with_credits.truthful, without, without.truthful)
    if change := both.mean(h.own, (1, -1, -1, 1)):
        word = verdict(change, len(both), "they raise it", "they lower it")
        text += f" Credits change the gain by {change.text('+z.2f')} ({word})."
    yield text


def findings(data: Histories) -> list[str]:
    mechanisms = list(dict.fromkeys(arm.mechanism for arm in arms_of(data.sets)))[::-1]
    found = [line for mechanism in mechanisms for line in _credits(data, mechanism)]
    found += _price(data)
    found += [line for play in PLAYS for mechanism in mechanisms for line in _play(data, play, mechanism)]
    if found:
        seeds = len({(name, index) for name, index, _ in data.found})
        found.append(
            f"These are means over all sets together ({seeds} seeds in all), after the last round. "
            f"Every difference is between runs on the same arrivals."
        )
    return found
