"""Values as whole numbers, so that every comparison of two plans is exact."""

import math
import warnings
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from kepsolve.errors import InputError, InputWarning
from kepsolve.model.pool import Pool
from kepsolve.support.arrays import Ints

# Floating-point solvers can tell two sums apart by one step only while a score has at most this many.
MAX_STEPS = 10**9
# Rounding may move a score by at most this share of itself.
MAX_ROUNDING = 1e-4


@dataclass(frozen=True)
class Units:
    """Arc a is worth ``arcs[a]`` steps of size ``step``."""

    arcs: Ints
    step: Fraction

    @classmethod
    def of(cls, pool: Pool, kind: str) -> "Units":
        if kind == "count" or not len(pool.score):
            return cls(np.ones(len(pool.score), dtype=np.int32), Fraction(1))
        step, steps, place = _steps(pool)
        return cls(np.array(steps, dtype=np.int32)[place], step)


def _steps(pool: Pool) -> tuple[Fraction, list[int], Ints]:
    """The largest step that divides all scores, read as the decimals that a user would type."""
    distinct, place = np.unique(pool.score, return_inverse=True)
    exact = [Fraction(repr(score)) for score in distinct.tolist()]
    step = Fraction(math.gcd(*(s.numerator for s in exact)), math.lcm(*(s.denominator for s in exact)))
    return step, [int(s / step) for s in exact], place


def on_grid(pool: Pool) -> Pool:
    """The pool itself, or with a warning a copy whose scores are rounded to what can be solved exactly."""
    if not len(pool.score) or _steps(pool)[1][-1] <= MAX_STEPS:
        return pool
    low, high = float(pool.score.min()), float(pool.score.max())
    decimals = 9 - math.ceil(math.log10(high))
    rounded = np.array([round(score, decimals) for score in pool.score.tolist()])
    if (abs(rounded - pool.score) > MAX_ROUNDING * pool.score).any():
        raise InputError(
            f"the scores, from {low!r} to {high!r}, span more than the nine digits that can be compared "
            f"exactly; round them to multiples of 1e{-decimals}, or use count values"
        )
    warnings.warn(
        f"the scores have more than the nine digits that can be compared exactly, so they were rounded "
        f"to multiples of 1e{-decimals}; the result is exact for the rounded scores",
        InputWarning,
        stacklevel=2,
    )
    return replace(pool, score=rounded)


def plain(number: Fraction) -> float:
    """An int where the number is whole, for output without a needless '.0'."""
    return int(number) if number.denominator == 1 else float(number)
