"""The published figures, the sets that they belong to, and when ours differ from them."""

import csv
import math
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from kepsolve.generators.profiles import PROFILES
from kepsolve.model.rules import Rules

from ...studies.solves.sets import InstanceSet
from .reducer import Sample, Series

CITATION = (
    "Blom, Smeulders and Spieksma, Rejection-proof mechanisms for multi-agent kidney exchange, "
    "arXiv 2206.11525"
)
INSTANCES = 50
TIMED_INSTANCES = 30
TIME_LIMIT = 10_800
SPLITS = {(50, 50): "2equal", (25,) * 4: "4equal", (25, 25, 50): "1l2m", (*(10,) * 5, 50): "1l5s"}
NDDS = 4

ROUNDING = 0.0005
LEVEL = 0.05
FEWEST_COMPARED = 10
SMALLEST_EXCHANGE = 2


class PublishedTiming(NamedTuple):
    """Means over the solved instances. None where the paper gives none."""

    solved_of_30: float | None
    seconds: float | None
    master_seconds: float | None
    constraints: float | None
    iterations: float | None


class Comparison(NamedTuple):
    difference: float
    """Ours less the paper's."""
    margin: float
    """What sampling explains, 19 times out of 20."""

    @property
    def differs(self) -> bool:
        return abs(self.difference) > self.margin + ROUNDING


@cache
def _published(name: str, keys: int) -> dict[tuple[str, ...], dict[str, str]]:
    lines = (Path(__file__).parents[2] / "data" / name).read_text("utf-8").splitlines()
    return {tuple(row.values())[:keys]: row for row in csv.DictReader(lines)}


def _wanted(origin: InstanceSet) -> bool:
    return origin.compare_with_paper and origin.profile in PROFILES


def published_ratio(origin: InstanceSet, metric: str) -> float | None:
    # These sets have no chains, so the rules for chains do not matter.
    rules = Rules(max_chain=origin.rules.max_chain, shared_chains=origin.rules.shared_chains)
    if not _wanted(origin) or origin.rules != rules:
        return None
    key = origin.family, str(origin.pairs_per_agent), str(len(origin.sizes)), metric
    row = _published("published_ratios.csv", 4).get(key)
    return float(row["value"]) if row else None


def published_timing(series: Series) -> PublishedTiming | None:
    origin, timing = series.set, series.timing
    if not _wanted(origin) or origin.ndds != NDDS or timing.algorithm != "row-generation":
        return None
    if origin.rules != Rules(agent_value=origin.rules.agent_value):
        return None
    split = SPLITS.get(tuple(sorted(origin.sizes)), "")
    key = origin.family, origin.rules.agent_value, split, "yes" if timing.tiebreak else "no"
    row = _published("published_timings.csv", 4).get(key)
    if row is None:
        return None
    return PublishedTiming(*(float(row[name]) if row[name] else None for name in PublishedTiming._fields))


def shown_beside(samples: Sequence[Sample], series: Sequence[Series]) -> list[InstanceSet]:
    """The sets that have any published figure."""
    ratios = [sample.set for sample in samples if published_ratio(sample.set, sample.metric)]
    return ratios + [one.set for one in series if published_timing(one)]


def compare(sample: Sample) -> Comparison | None:
    """A two-sample test. None for a sample that is small, or that unsolved instances may have skewed."""
    theirs = published_ratio(sample.set, sample.metric)
    top, bottom = sample.by_instance("top"), sample.by_instance("bottom")
    if theirs is None or sample.unsolved or len(top) < FEWEST_COMPARED or not bottom.any():
        return None
    ratio = float(top.sum() / bottom.sum())
    ours = _variance(top, bottom, ratio) / len(top)
    # The paper gives no spread. Take ours, with one focal agent an instance even if we had more.
    papers = _variance(sample.trials["top"], sample.trials["bottom"], ratio) / INSTANCES
    return Comparison(ratio - theirs, _student(len(top) - 1) * math.sqrt(ours + papers))


def _variance(top: NDArray[np.float64], bottom: NDArray[np.float64], ratio: float) -> float:
    """The variance that one instance gives a ratio of sums.

    A sample in which nothing ever happened does not show that nothing can. So one imagined instance,
    off by the smallest exchange, joins the real ones.
    """
    squares = ((top - ratio * bottom) ** 2).sum() + SMALLEST_EXCHANGE**2
    return float(squares / len(top) / bottom.mean() ** 2)


def _student(freedom: int) -> float:
    """The 97.5% point of Student's t by Fisher's expansion, within 0.01 from 9 degrees of freedom."""
    return 1.95996 + 2.37227 / freedom + 2.8225 / freedom**2
