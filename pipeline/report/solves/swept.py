"""What a study of solves plots against a swept key."""

from collections.abc import Sequence

from ...studies.solves.metrics import metric_of
from ...studies.solves.sets import InstanceSet
from ..statistics import Estimate, mean
from ..sweeps import Measured, Point, points_by_key
from .families import source_label
from .meanings import distinct, titled
from .ratios import pooled
from .reducer import Sample, Series
from .timings import by_method

CAPTION = (
    "The same pools under each value, with all sizes together and 95% intervals. Each ratio is against "
    "the optimum, or the agent's truthful outcome, under that same value."
)


def swept_points(
    sets: Sequence[InstanceSet], samples: Sequence[Sample], series: Sequence[Series], seed: int
) -> dict[str, list[Point]]:
    def measure(members: list[InstanceSet]) -> list[Measured]:
        names = {origin.name for origin in members}
        own = [sample for sample in samples if sample.set.name in names]
        found = _optimum(own, seed)
        for metric in distinct(sample.metric for sample in own):
            ratio = pooled([sample for sample in own if sample.metric == metric], seed)
            found.append(Measured(metric, titled(metric), ratio.estimate, ratio.unsolved + ratio.infeasible))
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
