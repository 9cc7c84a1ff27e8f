"""The estimate of each ratio metric, for one set and pooled over several."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ...studies.solves.metrics import in_order, metric_of
from ...studies.solves.sets import InstanceSet
from ..document import MISSING, Record
from ..statistics import Estimate, ratio_of_sums
from . import paper
from .families import by_family, profile_name
from .reducer import Sample

FIELDS = (
    *("family", "pairs_per_agent", "agents", "metric", "value", "low", "high", "instances", "unsolved"),
    *("set", "profile", "value_max", "planned", "timed_out", "failed", "pending"),
    *("share_losing", "share_gaining", "infeasible", "ties"),
)
PAPER_FIELDS = ("paper", "differs")

# Sums of scores that are equal on paper may differ in their last bits.
NOISE = 1e-9


@dataclass(frozen=True)
class Ratio:
    """One metric over the instances of some sets."""

    samples: Sequence[Sample]
    estimate: Estimate | None
    """After time-outs, its value is that of the plans, and its interval covers the bounds too."""
    value_max: float | None
    """The value if each timed-out solve could reach its bound."""
    instances: int
    """How many the estimate rests on."""

    @property
    def set(self) -> InstanceSet:
        return self.samples[0].set

    @property
    def metric(self) -> str:
        return self.samples[0].metric

    @property
    def planned(self) -> int:
        return sum(sample.set.instances for sample in self.samples)

    @property
    def unsolved(self) -> int:
        return sum(sample.unsolved for sample in self.samples)

    @property
    def infeasible(self) -> int:
        return sum(sample.infeasible for sample in self.samples)

    @property
    def signs(self) -> str:
        """What marks a figure that does not rest on proven plans for all its instances."""
        return "*" * bool(self.unsolved) + "‡" * bool(self.infeasible)

    @property
    def changes(self) -> NDArray[np.float64]:
        """For a focal metric, what the strategy gained the agent each time that it was tried."""
        changes = np.concatenate([sample.trials["top"] - sample.trials["bottom"] for sample in self.samples])
        return np.where(abs(changes) > NOISE, changes, 0.0)

    def share(self, sign: int) -> float | None:
        """How often the focal agent loses (-1) or gains (1)."""
        if not metric_of(self.metric).focal or not self.instances:
            return None
        return float((np.sign(self.changes) == sign).mean())

    def text(self, spec: str = ".3f") -> str:
        """The value, or its range. Empty if there is none."""
        if self.estimate is None:
            return ""
        return "–".join(dict.fromkeys(format(end, spec) for end in (self.estimate.value, self.value_max)))


Families = Mapping[str, Mapping[str, Ratio]]
"""For each family, each of its metrics over all its sets."""


def percent(share: float | None) -> str:
    """What happened at all is never rounded to 0%."""
    if share is None:
        return MISSING
    return "<1%" if 0 < share < 0.01 else f"{share:.0%}"


def pooled(samples: Sequence[Sample], seed: int) -> Ratio:
    top, bottom, top_max, bottom_min = (
        np.concatenate([sample.by_instance(field) for sample in samples])
        for field in ("top", "bottom", "top_max", "bottom_min")
    )
    least = ratio_of_sums(top, bottom, seed)
    if least is None:
        return Ratio(samples, None, None, len(top))
    exact = np.array_equal(top, top_max) and np.array_equal(bottom, bottom_min)
    most = least if exact else ratio_of_sums(top_max, bottom_min, seed) or least
    return Ratio(samples, least._replace(high=most.high), most.value, len(top))


def pooled_by_family(samples: Sequence[Sample], seed: int) -> Families:
    return {
        label: {
            metric: pooled(found, seed)
            for metric in in_order(sample.metric for sample in members)
            if (found := [sample for sample in members if sample.metric == metric])
        }
        for label, members in by_family(samples).items()
    }


def keywords_of(sample: Sample) -> dict[str, str]:
    """A column for each swept keyword of the sample's mechanism."""
    mechanism = metric_of(sample.metric).numerator.mechanism
    swept = (entry for one in sample.set.functions if one.name == mechanism for entry in one.swept)
    return {f"{key}_keyword" if key in FIELDS + PAPER_FIELDS else key: value for key, value in swept}


def record(ratio: Ratio) -> Record:
    """The line of ratios.csv for a metric of one set."""
    (sample,) = ratio.samples
    origin = sample.set
    agents = {len(pool.sizes) for pool in origin.pools} or {len(origin.sizes)}
    value, low, high = ratio.estimate or (None,) * 3
    line: dict[str, str | int | float | None] = {
        "family": origin.family,
        "pairs_per_agent": origin.pairs_per_agent,
        "agents": agents.pop() if len(agents) == 1 else None,
        "metric": sample.metric,
        "value": value,
        "low": low,
        "high": high,
        "instances": ratio.instances,
        "unsolved": sample.unsolved,
        "set": origin.name,
        "profile": profile_name(origin),
        "value_max": ratio.value_max,
        "planned": origin.instances,
        "timed_out": sample.states["time_limit"],
        "failed": sample.states["failed"],
        "pending": sample.states["pending"],
        "share_losing": ratio.share(-1),
        "share_gaining": ratio.share(1),
        "infeasible": sample.infeasible,
        "ties": (origin.ties or "none") if sample.has_tie_breaks else None,
    }
    line |= keywords_of(sample)
    if (theirs := paper.published_ratio(origin, sample.metric)) is not None:
        comparison = paper.compare(sample)
        line |= {"paper": theirs, "differs": comparison.differs if comparison else None}
    return line
