"""The answers in words, over all the sets together. Each verdict is read off its paired interval."""

from collections.abc import Iterator

from pipeline.report.simulations import histories as h
from pipeline.report.simulations.histories import Arm, Histories, Sample, arms_of
from pipeline.report.simulations.tables import PLAYS
from pipeline.report.statistics import Estimate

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


def _gain(sample: Sample) -> str | None:
    if (gain := sample.change(h.own)) is None:
        return None
    if not any(sample.values(h.own, (1, -1))):
        return "nothing on any seed"
    return f"{gain.text('+z.1f')} ({verdict(gain, len(sample), 'it pays', 'it backfires')})"


def _play(data: Histories, behaviour: str) -> Iterator[str]:
    arms = arms_of(data.sets, behaviour)
    gains = {arm: _gain(data.sample(data.sets, arm, arm.truthful)) for arm in arms}
    if parts := [f"under {arm.label} {gain}" for arm, gain in gains.items() if gain]:
        yield f"By {PLAYS[behaviour]}, one agent gains, in transplants: {'; '.join(parts)}."
    parts = []
    for arm in arms:
        without = arm._replace(credits=False)
        sample = data.sample(data.sets, arm, arm.truthful, without, without.truthful)
        signs = (1, -1, -1, 1)
        if any(sample.values(h.own, signs)) and (change := sample.mean(h.own, signs)):
            word = verdict(change, len(sample), "they raise it", "they lower it")
            parts.append(f"under {arm.mechanism} by {change.text('+z.1f')} ({word})")
    if parts:
        yield f"Credits change the gain from {PLAYS[behaviour]} {'; '.join(parts)}."


def findings(data: Histories) -> list[str]:
    mechanisms = dict.fromkeys(arm.mechanism for arm in arms_of(data.sets))
    found = [line for mechanism in reversed(mechanisms) for line in _credits(data, mechanism)]
    found += [*_price(data), *(line for behaviour in PLAYS for line in _play(data, behaviour))]
    if found:
        seeds = len({(name, index) for name, index, _ in data.found})
        found.append(
            f"These are means over all sets together ({seeds} seeds in all), after the last round. "
            f"Brackets are 95% intervals of differences on the same arrivals."
        )
    return found
