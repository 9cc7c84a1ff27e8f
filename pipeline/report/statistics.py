"""Estimates over independent instances, with seeded bootstrap intervals."""

import hashlib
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
    error: float | None = None
    """The standard error."""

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
    return Estimate(float(top / bottom), float(low), float(high), float(ratios.std()))


def _resampled_sums(pairs: NDArray[np.float64], seed: int) -> NDArray[np.float64]:
    # Hashing admits any integer, negative ones too, and keeps these draws apart from the generators'.
    random = np.random.default_rng(list(hashlib.sha256(f"bootstrap {seed}".encode()).digest()))
    count = len(pairs)
    step = max(1, DRAWS_AT_ONCE // count)
    columns = np.ascontiguousarray(pairs.T)
    sums = np.empty((2, RESAMPLES))
    for first in range(0, RESAMPLES, step):
        picks = random.integers(count, size=(min(step, RESAMPLES - first), count))
        sums[:, first : first + step] = [column[picks].sum(axis=1) for column in columns]
    return sums


def mean(values: ArrayLike, seed: int = 0) -> Estimate | None:
    """The mean with its interval. None if there are no values."""
    return ratio_of_sums(values, np.ones(np.shape(values)), seed)


def geometric_mean(values: ArrayLike, seed: int = 0) -> Estimate | None:
    logs = mean(np.log(values), seed)
    return logs and Estimate(*(float(np.exp(log)) for log in logs[:3] if log is not None))


def shifted_geometric_mean(values: ArrayLike, shift: float) -> float:
    """The geometric mean of value + shift, less the shift: neither tiny nor huge values rule it."""
    return float(np.expm1(np.log1p(np.sort(values) / shift).mean()) * shift)
