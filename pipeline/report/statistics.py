"""Estimates over independent instances, with seeded bootstrap intervals."""

import hashlib
from collections.abc import Callable
from functools import lru_cache
from statistics import NormalDist
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

RESAMPLES = 2_000
DRAWS_AT_ONCE = 500_000


class Estimate(NamedTuple):
    """A value and its 95% interval. There is no interval from one instance."""

    value: float
    low: float | None = None
    high: float | None = None

    def includes(self, value: float) -> bool:
        """Whether there is an interval, and it holds the value up to rounding errors."""
        return self.low is not None and self.high is not None and self.low - 1e-9 <= value <= self.high + 1e-9

    def map(self, rising: Callable[[float], float]) -> "Estimate":
        """The same estimate on another scale."""
        return Estimate(*(rising(figure) for figure in self if figure is not None))

    def interval(self, spec: str = ".3f") -> str:
        return "" if self.low is None else f"[{self.low:{spec}}, {self.high:{spec}}]"

    def text(self, spec: str = ".3f") -> str:
        return f"{self.value:{spec}} {self.interval(spec)}".rstrip()


def ratio_of_sums(numerators: ArrayLike, denominators: ArrayLike, seed: int = 0) -> Estimate | None:
    """The ratio, with a percentile interval from resampling instances. None if the denominators are 0.

    The result depends on the seed and on the pairs of numbers, and not on their order.
    """
    pairs = np.column_stack([numerators, denominators]).astype(float)
    pairs = pairs[np.lexsort(pairs.T)]
    top, bottom = pairs.sum(axis=0)
    if bottom == 0:
        return None
    if len(pairs) < 2:
        return Estimate(float(top / bottom))
    tops, bottoms = _resampled_sums(pairs, seed)
    ratios = tops[bottoms != 0] / bottoms[bottoms != 0]
    low, high = np.quantile(ratios, [0.025, 0.975])
    return Estimate(float(top / bottom), float(low), float(high))


def _resampled_sums(pairs: NDArray[np.float64], seed: int) -> NDArray[np.float64]:
    count = len(pairs)
    step = max(1, DRAWS_AT_ONCE // count)
    batches = (
        _resamples(count, min(step, RESAMPLES - done), f"{seed} {done}") for done in range(0, RESAMPLES, step)
    )
    return np.concatenate([batch @ pairs for batch in batches]).T


@lru_cache(maxsize=64)
def _resamples(count: int, resamples: int, identity: str) -> NDArray[np.uint8]:
    """How often each resample draws each instance. Drawing is the slow part, and most cells are one size."""
    random = np.random.default_rng(list(hashlib.sha256(f"bootstrap {identity}".encode()).digest()))
    picks = random.integers(count, size=(resamples, count)) + count * np.arange(resamples)[:, None]
    return np.bincount(picks.ravel(), minlength=picks.size).reshape(picks.shape).astype(np.uint8)


def mean(values: ArrayLike, seed: int = 0) -> Estimate | None:
    """The mean with its interval. None if there are no values."""
    return ratio_of_sums(values, np.ones(np.shape(values)), seed)


def proportion(successes: int, trials: int) -> Estimate | None:
    """With Wilson's interval, which unlike a bootstrap has a width at 0 and at 1. None without trials."""
    if not trials:
        return None
    z = NormalDist().inv_cdf(0.975)
    centre, scale = successes + z * z / 2, trials + z * z
    half = z * (successes * (trials - successes) / trials + z * z / 4) ** 0.5
    return Estimate(successes / trials, max(0.0, (centre - half) / scale), min(1.0, (centre + half) / scale))


def geometric_mean(values: ArrayLike, seed: int = 0) -> Estimate | None:
    logs = mean(np.log(values), seed)
    return logs and Estimate(*(float(np.exp(log)) for log in logs if log is not None))


def shifted_geometric_mean(values: ArrayLike, shift: float) -> float:
    """The geometric mean of value + shift, less the shift: neither tiny nor huge values rule it."""
    return float(np.expm1(np.log1p(np.sort(values) / shift).mean()) * shift)
