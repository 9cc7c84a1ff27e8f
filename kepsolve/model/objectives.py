"""What a programme can rank plans by. Each objective is a sum over the plan's exchanges.

An entry of `OBJECTIVES` says twice what an exchange adds: plainly for the check, and in bulk for the solvers.
The command line's help reads their names, so numpy is imported only where it is used.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import TYPE_CHECKING, NamedTuple, Protocol

if TYPE_CHECKING:
    from kepsolve.support.arrays import Flags, Ints

UNKNOWN_AGE = -1
"""Ages are whole thousandths of a year. This stands for a donor who is not there."""


class One(NamedTuple):
    """One exchange. ``reaches(j, k)``: some donor of its vertex j can give to its vertex k.

    ``ages()`` gives, for each transplant, the age of the donor who gives and those of the recipient's own
    donors: the one who gives in this exchange or, at the end of a chain, all of them.
    """

    is_chain: bool
    size: int
    reaches: Callable[[int, int], bool]
    ages: Callable[[], Sequence[tuple[int, Sequence[int]]]]


class Many(Protocol):
    """Exchanges in bulk, with the same facts as `One`. ``ages`` has the missing ones as UNKNOWN_AGE."""

    @property
    def is_chain(self) -> Flags: ...

    @property
    def size(self) -> Ints: ...

    def reaches(self, j: int, k: int) -> Flags: ...

    def ages(self) -> Sequence[tuple[Ints, Sequence[Ints]]]: ...


@dataclass(frozen=True)
class Objective:
    """An exchange adds ``column`` over its transplants, and so many ``step`` for its shape.

    ``most`` bounds those steps from above for an exchange of a given size, and ``least`` from below. The
    closer they are, the quicker are pools that cannot be listed.
    """

    meaning: str
    column: str | None = None
    plain: Callable[[One], int] | None = None
    bulk: Callable[[Many], Ints | Flags] | None = None
    most: Callable[[int], int] = lambda size: 0
    least: Callable[[int], int] = lambda size: 0
    step: Fraction = Fraction(1)
    minimised: bool = False
    needs_ages: bool = False


def _back_arcs(exchange: One) -> int:
    if exchange.size != 3:
        return 0
    if exchange.is_chain:
        return 1 + exchange.reaches(0, 2) + exchange.reaches(2, 1)
    return exchange.reaches(1, 0) + exchange.reaches(2, 1) + exchange.reaches(0, 2)


def _back_arcs_in_bulk(many: Many) -> Ints:
    import numpy as np

    found = (many.is_chain | many.reaches(1, 0)).astype(np.int64) + many.reaches(2, 1) + many.reaches(0, 2)
    return np.where(many.size == 3, found, 0)


def _age_points(exchange: One) -> int:
    def points(gap: Fraction) -> int:
        return 300_000 * (gap <= 20) + int((70 - gap) ** 2 + Fraction(1, 2))

    return sum(
        max((points(Fraction(abs(giving - age), 1000)) for age in own), default=0)
        for giving, own in exchange.ages()
    )


def _age_points_in_bulk(many: Many) -> Ints:
    import numpy as np

    total = np.zeros(len(many.size), dtype=np.int64)
    for giving, own in many.ages():
        gaps = np.abs(giving - np.array(own))
        points = 300_000 * (gaps <= 20_000) + ((70_000 - gaps) ** 2 + 500_000) // 10**6
        total += np.where((giving == UNKNOWN_AGE) | (np.array(own) == UNKNOWN_AGE), 0, points).max(axis=0)
    return total


OBJECTIVES = {
    "count": Objective("transplants", column="count"),
    "exchanges": Objective(
        "cycles and chains",
        plain=lambda exchange: 1,
        bulk=lambda many: many.size > 0,
        most=lambda size: 1,
    ),
    "fewest-three-way": Objective(
        "exchanges of three, as few as possible",
        plain=lambda exchange: exchange.size == 3,
        bulk=lambda many: many.size == 3,
        most=lambda size: size == 3,
        least=lambda size: size == 3,
        minimised=True,
    ),
    "back-arcs": Objective(
        "ways to fall back on part of an exchange of three",
        plain=_back_arcs,
        bulk=_back_arcs_in_bulk,
        most=lambda size: 3 * (size == 3),
    ),
    "effective-two-way": Objective(
        "exchanges of two, or of three with a back-arc",
        plain=lambda exchange: exchange.size == 2 or _back_arcs(exchange) > 0,
        bulk=lambda many: (many.size == 2) | (_back_arcs_in_bulk(many) > 0),
        most=lambda size: size in (2, 3),
    ),
    "uk-score": Objective(
        "scores, with points for donors of a similar age",
        column="score",
        plain=_age_points,
        bulk=_age_points_in_bulk,
        most=lambda size: 304_900 * size,
        step=Fraction(1, 100_000),
        needs_ages=True,
    ),
}
CREDITS = "credits"
"""Among the objectives, the rank at which credits choose. It is no sum, so it has no entry above.
Where the pool has a column of this name, it means that column: see `CreditsColumn`."""
EXPECTED = "expected"
"""With the rule ``failure``, the objective or agent's value below. Without it, a column of that name."""
CERTAIN = 10_000
"""A transplant's chance of taking place is rounded half up to a whole number of 1 / CERTAIN."""
EXPECTED_TRANSPLANTS = Objective("transplants, each weighted by its chance of taking place")
SCHEMES = {"uk": ("effective-two-way", "count", "fewest-three-way", "back-arcs", "uk-score")}


class CreditsColumn(str):
    """The name of a pool's column ``credits``, in rules that have met that pool. It is an objective like any
    other column, and not the rank at which credits choose.
    """


CREDIT_RANK = Objective("each agent as close as can be to its fair share plus its credit")


def objective(name: str) -> Objective:
    """A built-in objective, or else the sum of the pool's column of this name. ``-NAME`` is minimised."""
    if name.startswith("-"):
        meaning = f"the sum of {name[1:]} over the transplants, as low as possible"
        return Objective(meaning, column=name[1:], minimised=True)
    return OBJECTIVES.get(name) or Objective(f"the sum of {name} over the transplants", column=name)


def sense(name: str) -> int:
    """1 if more is better, and -1 if less is."""
    return -1 if objective(name).minimised else 1
