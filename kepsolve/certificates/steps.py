"""Writing a refutation's steps: from an LP's duals to whole multipliers, and the rows that these refer to."""

import json
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from kepsolve.checker.listing import NONE
from kepsolve.checker.program import Program
from kepsolve.checker.rejections import MAX_ENTRIES
from kepsolve.support.arrays import Floats, Ints


@dataclass(eq=False)
class Derived:
    """A row in whole numbers. An LP holds it divided by ``scale``.

    Attributes:
        step: The step that derives it, without its multiples of other rows. A given row has none.
        least: The least that it may total.
        largest: No coefficient is further from 0.
        uses: The rows that a rounding step combines, each with its factor.
    """

    step: list[Any]
    scale: float
    least: int
    largest: int
    uses: Sequence[tuple["Derived", int]] = ()


def line(step: object) -> str:
    return json.dumps(step, separators=(",", ":")) + "\n"


def vertex_sets(program: Program, exchanges: Ints) -> list[list[int]]:
    return [[v for v in each if v != NONE] for each in program.vertices[:, exchanges].T.tolist()]


class Steps:
    """The lines of one refutation. A row is written when first needed, and lasts in that subtree."""

    def __init__(self, program: Program, first: Sequence[Derived]) -> None:
        """The ``first`` rows are the question's, and then those that are derived at the root."""
        self.lines = [line(row.step) for row in first if row.step]
        self.numbers = {row: k for k, row in enumerate(first)}
        self._size = program.size
        self._most_cuts = MAX_ENTRIES // (max(len(program.agent), program.size, 1) * len(program.vertices))

    def write(self, *step: object) -> None:
        self.lines.append(line(step))

    def back_to(self, rows: int) -> None:
        """Forget all but the first rows, as the checker does when it goes on to the next open node."""
        while len(self.numbers) > rows:
            self.numbers.popitem()

    def _multiples(self, uses: Sequence[tuple[Derived, int]]) -> tuple[list[int], list[int]]:
        """The rows' numbers and factors, after the steps that derive those that are new."""
        cuts = [row for row, _ in uses if row not in self.numbers and row.step[0] == "cuts"]
        for at in range(0, len(cuts), self._most_cuts):
            part = cuts[at : at + self._most_cuts]
            self.write("cuts", [row.step[1] for row in part], [row.step[2] for row in part])
            self.numbers.update({row: len(self.numbers) + k for k, row in enumerate(part)})
        for row, _ in uses:
            if row not in self.numbers:
                self.write(*row.step, *self._multiples(row.uses))
                self.numbers[row] = len(self.numbers)
        return [self.numbers[row] for row, _ in uses], [factor for _, factor in uses]

    def combine(self, kind: str, prices: dict[int, int], uses: Sequence[tuple[Derived, int]]) -> None:
        multiples = self._multiples([(row, factor) for row, factor in uses if factor])
        self.write(kind, [prices.get(v, 0) for v in range(self._size)], *multiples)

    def from_duals(
        self, kind: str, vertices: Ints, prices: Floats, duals: Sequence[tuple[Derived, float]], room: float
    ) -> None:
        """Scale the duals up until rounding them weakens their bound by less than ``room``, and write them.

        Prices are rounded up and factors down. A cut has no negative coefficient, so it loses at most its
        right-hand side by that. Another row may also raise the price of every vertex.
        """
        error = len(vertices) + sum(
            abs(row.least) + (0 if row.step[:1] == ["cuts"] else row.largest * (len(vertices) + 1))
            for row, _ in duals
        )
        scale = math.ceil(1.5 * error / room)
        whole = dict(zip(vertices.tolist(), map(math.ceil, (prices * scale).tolist()), strict=True))
        self.combine(kind, whole, [(row, math.floor(dual * scale)) for row, dual in duals])
