"""What a part of an expression gives for each arc: a number or text, or a reason why it has neither."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from kepsolve.model.expressions import readings
from kepsolve.model.expressions.decimals import Decimals
from kepsolve.model.expressions.syntax import ExpressionError
from kepsolve.support.arrays import Flags, Ints
from kepsolve.support.text import show


class Place(NamedTuple):
    """A character of one rule's expression. Without an expression the rule holds a bare name."""

    key: tuple[str, ...]
    expression: str | None
    character: int = 0


class Gap(NamedTuple):
    """Arcs that have no value, and the cause for each. It is an error only if one of them is needed."""

    arcs: Flags
    cause: Callable[[int], str]
    place: Place
    is_blank: bool = False


Gaps = tuple[Gap, ...]


def joined(*groups: Gaps) -> Gaps:
    """One gap for each place and kind, however often a column is used."""
    found: dict[tuple[Place, Callable[[int], str]], Gap] = {}
    for gap in (gap for group in groups for gap in group):
        earlier = found.get((gap.place, gap.cause))
        found[gap.place, gap.cause] = gap._replace(arcs=gap.arcs | earlier.arcs) if earlier else gap
    return tuple(gap for gap in found.values() if gap.arcs.any())


def within(gaps: Gaps, arcs: Flags) -> Gaps:
    return joined(tuple(gap._replace(arcs=gap.arcs & arcs) for gap in gaps))


def missing(gaps: Gaps) -> Flags:
    flags = np.zeros(1, dtype=bool)
    for gap in gaps:
        flags = flags | gap.arcs
    return flags


@dataclass(frozen=True, eq=False)
class Numbers:
    """One for each arc, or one for all. ``whose`` is as in `Texts`."""

    decimals: Decimals
    gaps: Gaps = ()
    whose: Callable[[int], str] = lambda arc: "has the number"

    @property
    def truth(self) -> Flags:
        flags: Flags = self.decimals.wholes != 0
        return flags


@dataclass(frozen=True, eq=False)
class Texts:
    """Arc a has ``entries[which[a]]``, which ``whose(a)`` introduces in a message.

    ``column`` has the entries of the whole pool, so that a part of the pool is read in the same way.
    """

    entries: Sequence[str]
    which: Ints
    column: Collection[str]
    whose: Callable[[int], str]
    gaps: Gaps = ()

    def read(self, reader: Callable[[Collection[str]], readings.Reading], place: Place) -> Numbers:
        reading = reader(self.column)
        causes = {text: reading(text) for text in sorted(self.column)}
        if causes and all(isinstance(cause, str) for cause in causes.values()) and len(self.which):
            arc = int((~missing(self.gaps)).argmax())
            if (text := self.entries[self.which[arc]]) in causes and causes[text] == "is no number":
                raise ExpressionError(
                    place.character, f"{self.whose(arc)} {show(text)}, which {causes[text]}"
                )
        found = [causes.get(text, Decimal(0)) for text in self.entries]
        wrong = np.array([isinstance(each, str) for each in found], dtype=bool)[self.which]

        def cause(arc: int) -> str:
            entry = self.which[arc % len(self.which)]
            return f"{self.whose(arc)} {show(self.entries[entry])}, which {found[entry]}"

        numbers = Decimals.of([Decimal(0) if isinstance(each, str) else each for each in found])
        return Numbers(numbers[self.which], joined(self.gaps, (Gap(wrong, cause, place),)))

    def replaced(self, where: Flags, other: "Texts") -> "Texts":
        """These texts, with the others at the flagged places."""
        return replace(
            self,
            entries=[*self.entries, *other.entries],
            which=np.where(where, other.which + len(self.entries), self.which),
            column={*self.column, *other.column},
        )


Value = Numbers | Texts


def as_numbers(value: Value, place: Place) -> Numbers:
    return value.read(readings.numbers, place) if isinstance(value, Texts) else value


def as_texts(value: Value) -> Texts:
    """Such as the date 20240131, which was read as a number."""
    if isinstance(value, Texts):
        return value
    distinct, which = np.unique(value.decimals.floats(), return_inverse=True)
    entries = [repr(number).removesuffix(".0") for number in distinct.tolist()]
    return Texts(entries, which, entries, value.whose, value.gaps)
