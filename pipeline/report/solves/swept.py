"""What a study of solves plots against a swept key."""

from collections.abc import Sequence

from ...studies.solves.metrics import metric_of, own_metrics
from ...studies.solves.sets import InstanceSet
from ..statistics import Estimate, mean
from ..sweeps import Measured, Point, Variant, points_by_key, points_by_keyword
from .families import source_label
from .meanings import distinct, titled
from .own_metrics import Figures
from .ratios import pooled
from .reducer import Sample, Series
from .timings import by_method

CAPTION = (
    "A line pools all sizes, and bars are 95% intervals. Each ratio is against the optimum, or the agent's "
    "truthful outcome, under that same value."
)
# The panels of a sweep of a mechanism's keyword, in the order of `own_metrics`.
PANELS = {"fraction": "fraction of the optimum", "WA": titled("WA"), "RA": titled("RA")}


def _ratio(
    samples: Sequence[Sample], sets: Sequence[InstanceSet], metric: str, seed: int
) -> tuple[Estimate | None, int]:
    """A metric over these sets, and how many of their instances are unsolved or infeasible."""
    names = {origin.name for origin in sets}
    own = [sample for sample in samples if sample.set.name in names and sample.metric == metric]
    ratio = pooled(own, seed) if own else None
    return (ratio.estimate, ratio.unsolved + ratio.infeasible) if ratio else (None, 0)


def keyword_points(
    sets: Sequence[InstanceSet], samples: Sequence[Sample], figures: Figures, seed: int
) -> dict[str, list[Point]]:
    """For the swept keywords of the user's mechanisms."""

    def measure(members: list[InstanceSet], mechanism: str) -> list[Measured]:
        found = [
            Measured(name, title, *_ratio(samples, members, metric, seed), is_ratio=True)
            for (name, title), metric in zip(PANELS.items(), own_metrics(mechanism), strict=True)
        ]
        metrics = [metric for metric, name in figures.pairs(members) if name == mechanism]
        return found + [Measured(m, m, *figures.mean(members, m, mechanism)) for m in metrics]

    variants = [Variant(origin, function) for origin in sets for function in origin.functions]
    return points_by_keyword(variants, source_label, measure)


def swept_points(
    sets: Sequence[InstanceSet],
    samples: Sequence[Sample],
    series: Sequence[Series],
    figures: Figures,
    seed: int,
) -> dict[str, list[Point]]:
    """For the swept keys of the sets."""

    def measure(members: list[InstanceSet]) -> list[Measured]:
        names = {origin.name for origin in members}
        own = [sample for sample in samples if sample.set.name in names]
        found = _optimum(own, seed)
        for metric in distinct(sample.metric for sample in own):
            found.append(Measured(metric, titled(metric), *_ratio(own, members, metric, seed), is_ratio=True))
        for metric, mechanism in figures.pairs(members):
            title = f"{metric} under {mechanism}"
            found.append(Measured(title, title, *figures.mean(members, metric, mechanism)))
        for method, times in by_method([one for one in series if one.set.name in names]).items():
            median = None if times.median is None or len(times.ended) < 2 else Estimate(times.median)
            unsolved = times.planned - len(times.solved)
            found.append(Measured(f"{method} (s)", f"{method}: median seconds", median, unsolved))
        return found

    shown = {
        origin.name: origin for origin in (*sets, *(one.set for one in samples), *(one.set for one in series))
    }
    return points_by_key(list(shown.values()), source_label, measure)


def _optimum(samples: Sequence[Sample], seed: int) -> list[Measured]:
    """The mean optimum of a pool, which is the denominator of every metric that is not an agent's own."""
    one_a_set = {sample.set.name: sample for sample in samples if not metric_of(sample.metric).focal}.values()
    values = [value for sample in one_a_set for value in sample.trials["bottom_min"]]
    unsolved = sum(sample.unsolved + sample.infeasible for sample in one_a_set)
    return (
        [Measured("optimum", "the optimum's value, a pool", mean(values, seed), unsolved)] if values else []
    )
