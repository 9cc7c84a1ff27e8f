"""Values as whole numbers, so that every comparison of two plans is exact."""

import math
import warnings
from collections.abc import Mapping
from fractions import Fraction

import numpy as np

from kepsolve.errors import InputError, InputWarning
from kepsolve.model.pool import Pool, with_details
from kepsolve.support.arrays import Flags, Floats, Ints
from kepsolve.support.text import show

# Floating-point solvers can tell two sums apart by one step only while a value has at most this many.
MAX_STEPS = 10**9
# Rounding may move a value by at most this share of itself.
MAX_ROUNDING = 1e-4


def common_step(*numbers: Fraction) -> Fraction:
    """The largest number of which all these are whole multiples."""
    whole = math.gcd(*(number.numerator for number in numbers))
    return Fraction(whole or 1, math.lcm(*(number.denominator for number in numbers)))


def _steps(values: Floats) -> tuple[Fraction, list[int], Ints]:
    distinct, place = np.unique(values, return_inverse=True)
    exact = [Fraction(repr(value)) for value in distinct.tolist()]
    step = common_step(*exact)
    return step, [int(value / step) for value in exact], place


def in_steps(values: Floats) -> tuple[Ints, Fraction]:
    """The values, read as the decimals that a user would type, as whole multiples of their common step."""
    step, steps, place = _steps(values)
    return np.array(steps, dtype=np.int64)[place], step


def _rounded(values: Floats, column: str) -> Floats | None:
    """The values at a resolution that can be solved exactly, or None if they have one."""
    if not len(values) or _steps(values)[1][-1] <= MAX_STEPS:
        return None
    what = "scores" if column == "score" else f"values of {show(column)}"
    low, high = float(values[values > 0].min()), float(values.max())
    decimals = 9 - math.ceil(math.log10(high))
    rounded = np.array([round(value, decimals) for value in values.tolist()])
    if (abs(rounded - values) > MAX_ROUNDING * values).any():
        raise InputError(
            f"the {what}, from {low!r} to {high!r}, span more than the nine digits that can be compared "
            f"exactly; round them to multiples of 1e{-decimals}, or use count values"
        )
    warnings.warn(
        f"the {what} have more than the nine digits that can be compared exactly, so they were rounded "
        f"to multiples of 1e{-decimals}; the result is exact for the rounded {what}",
        InputWarning,
        stacklevel=2,
    )
    return rounded


def on_grid(pool: Pool, counted: Mapping[str, Flags]) -> Pool:
    """The pool itself or, with a warning, a copy in which these columns are rounded on the flagged arcs."""
    changed = {}
    for name, arcs in counted.items():
        if (rounded := _rounded(pool.details.columns[name][arcs], name)) is not None:
            changed[name] = pool.details.columns[name].copy()
            changed[name][arcs] = rounded
    return with_details(pool, pool.details.with_columns(changed)) if changed else pool


def plain(number: Fraction) -> float:
    """An int where the number is whole, for output without a needless '.0'."""
    return int(number) if number.denominator == 1 else float(number)
