"""Arrays of decimal numbers, with exact arithmetic."""

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kepsolve.support.arrays import Flags, Floats, Ints

MAX_DIGITS = 100
QUOTIENT_DECIMALS = 6
_FLOAT_DIGITS = 15

Wholes = NDArray[Any]
"""64-bit integers where these are wide enough, and else Python's own."""


class TooManyDigits(ArithmeticError):
    """A number has more than MAX_DIGITS digits, or that many decimals."""


def _largest(wholes: Wholes) -> int:
    return max(int(wholes.max(initial=1)), -int(wholes.min(initial=0)))


def _wide_enough(wholes: Wholes, largest: int) -> Wholes:
    """In a type that holds the sum of two numbers of this size."""
    if largest >= 10**MAX_DIGITS:
        raise TooManyDigits
    return wholes.astype(np.int64 if largest < 2**61 else object, copy=False)


def _product(one: Wholes, other: Wholes) -> Wholes:
    largest = _largest(one) * _largest(other)
    product: Wholes = _wide_enough(one, largest) * _wide_enough(other, largest)
    return product


def _power(exponent: int) -> Wholes:
    return np.array([10**exponent], dtype=object)


def _nearest(top: Wholes, bottom: Wholes) -> Wholes:
    """The whole number nearest to each quotient. A half is rounded away from zero."""
    size = (2 * abs(top) + abs(bottom)) // (2 * abs(bottom))
    signed: Wholes = np.where((top < 0) != (bottom < 0), -size, size)
    return signed


def _digits(floats: Floats) -> tuple[Ints, Ints]:
    """The digits of each float's shortest decimal as a whole number, and how many of them are decimals."""
    texts = np.array(list(map(repr, floats.tolist())), dtype="S24")
    exponents = np.zeros(len(texts), dtype=np.int64)
    for k in np.flatnonzero(np.char.find(texts, b"e") >= 0).tolist():
        texts[k], exponents[k] = texts[k].split(b"e")
    point = np.char.find(texts, b".")
    places = np.where(point < 0, 0, np.char.str_len(texts) - point - 1) - exponents
    return np.array(list(map(int, np.char.replace(texts, b".", b"").tolist())), dtype=np.int64), places


@dataclass(frozen=True, eq=False)
class Decimals:
    """The numbers ``wholes / 10**places``. An array of one number combines with one of any length."""

    wholes: Wholes
    places: int = 0

    def __post_init__(self) -> None:
        if self.places > MAX_DIGITS:
            raise TooManyDigits

    @classmethod
    def of(cls, numbers: Sequence[Decimal]) -> "Decimals":
        places = max([0, *(-int(number.as_tuple().exponent) for number in numbers)])
        scale, ratios = 10**places, (number.as_integer_ratio() for number in numbers)
        wholes = np.array([top * scale // bottom for top, bottom in ratios], dtype=object)
        return cls(_wide_enough(wholes, _largest(wholes)), places)

    @classmethod
    def of_flags(cls, flags: Flags) -> "Decimals":
        return cls(flags.astype(np.int64))

    @classmethod
    def of_floats(cls, floats: Floats) -> "Decimals":
        """Finite floats, each read as the shortest decimal that stands for it."""
        largest = float(np.abs(floats).max(initial=0))
        for places in range(_FLOAT_DIGITS + 1):
            if largest * 10**places >= 10**_FLOAT_DIGITS:
                break
            wholes = np.rint(floats * 10**places)
            if (wholes / 10**places == floats).all():
                return cls(wholes.astype(np.int64), places)
        digits, own_places = _digits(floats)
        places = int(own_places.max(initial=0))
        powers = np.array([10**k for k in range(places - int(own_places.min()) + 1)], dtype=object)
        wholes = digits * powers[places - own_places]
        return cls(_wide_enough(wholes, _largest(wholes)), places)

    def __getitem__(self, which: Ints | Flags) -> "Decimals":
        return Decimals(self.wholes[which], self.places)

    @property
    def step(self) -> Fraction:
        """What 1 in ``wholes`` stands for."""
        return Fraction(1, 10**self.places)

    def floats(self) -> Floats:
        """The nearest floats."""
        if _largest(self.wholes) < 2**53 and self.places <= _FLOAT_DIGITS:
            return np.asarray(self.wholes / 10**self.places, dtype=np.float64)
        return np.asarray(self.wholes.astype(object) / 10**self.places, dtype=np.float64)

    def _in_places(self, places: int) -> Wholes:
        return _product(self.wholes, _power(places - self.places))

    def aligned(self, other: "Decimals") -> tuple[Wholes, Wholes, int]:
        """Both with the same number of places, and that number."""
        places = max(self.places, other.places)
        return self._in_places(places), other._in_places(places), places

    def __add__(self, other: "Decimals") -> "Decimals":
        left, right, places = self.aligned(other)
        return Decimals(left + right, places)

    def __sub__(self, other: "Decimals") -> "Decimals":
        left, right, places = self.aligned(other)
        return Decimals(left - right, places)

    def __mul__(self, other: "Decimals") -> "Decimals":
        return Decimals(_product(self.wholes, other.wholes), self.places + other.places)

    def __truediv__(self, other: "Decimals") -> "Decimals":
        """Rounded to six decimals. Where ``other`` is 0 the result means nothing."""
        top, bottom, _ = self.aligned(other)
        top = _product(top, _power(QUOTIENT_DECIMALS))
        return Decimals(_nearest(top, np.where(bottom == 0, 1, bottom)), QUOTIENT_DECIMALS)

    def __abs__(self) -> "Decimals":
        return Decimals(abs(self.wholes), self.places)

    def rounded(self, places: int) -> "Decimals":
        """-1 places rounds to tens."""
        if places >= self.places:
            return self
        unit = _wide_enough(_power(self.places - places), 10 ** (self.places - places))
        wholes = _nearest(self._in_places(self.places), unit)
        return Decimals(_product(wholes, _power(max(-places, 0))), max(places, 0))

    def replaced(self, where: Flags, other: "Decimals") -> "Decimals":
        """These numbers, with the others at the flagged places."""
        left, right, places = self.aligned(other)
        return Decimals(np.where(where, right, left), places)
