"""Telling the labels of a matrix from its entries, which is hard where the labels are numbers too."""

import re
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from kepsolve.formats.common import headers, values

_CORNER = f"(?:{headers.DONOR}|{headers.RECIPIENT}|{headers.PAIR}|from|to|id|index|name|label|node|row)+"


class Labels(NamedTuple):
    """Whether labels stand in the first row and in the first column, and whether a cell joins the two."""

    above: bool
    left: bool
    corner: bool = False


NONE, ABOVE, LEFT = Labels(False, False), Labels(True, False), Labels(False, True)
BOTH, BOTH_WITHOUT_CORNER = Labels(True, True, True), Labels(True, True)


class Border(NamedTuple):
    """What tells where the labels of a matrix are.

    Attributes:
        top: The first row, without blanks at its end.
        side: The first cell of each row below it.
        width: The most cells in a row, without blanks at its end.
        short_top: Whether the first row lacks a cell that the others have, as it does without a corner.
        blank_diagonal: Whether the diagonal from the top left is empty.
        lower_diagonal: Whether there is an arc on the diagonal that begins in the second row.
        size: The number of rows that a line above the matrix states, if any.
    """

    top: Sequence[str]
    side: Sequence[str]
    width: int
    short_top: bool
    blank_diagonal: bool
    lower_diagonal: bool
    size: int | None


def flag(cell: str) -> bool | None:
    """Yes or no as an entry. A single T or F is more often the label of a row or a column."""
    return None if cell.lower() in ("t", "f") else values.flag(cell)


def is_text(cell: str) -> bool:
    """Whether a cell can be no entry."""
    return not (values.is_number(cell) or values.is_blank(cell) or flag(cell) is not None)


def is_zero(cell: str) -> bool:
    """Whether an entry means no arc."""
    return values.is_blank(cell) or flag(cell) is False or values.number(cell.replace(",", ".")) == 0


def _distinct(cells: Sequence[str]) -> bool:
    return bool(cells) and all(cells) and len(set(cells)) == len(cells)


def _ascending(cells: Sequence[str]) -> bool:
    """Whether three or more whole numbers rise, as ids do and scores hardly ever."""
    numbers = [number for number in map(values.whole, cells) if number is not None]
    return len(numbers) == len(cells) > 2 and all(a < b for a, b in pairwise(numbers))


def _repeats(heads: Sequence[str], side: Sequence[str]) -> bool:
    """Whether these could be the labels of columns and of rows, with all of the one among the other."""
    fewer, more = sorted((set(heads), set(side)), key=len)
    return _distinct(heads) and _distinct(side) and len(fewer) > 1 and fewer <= more


def with_both(border: Border) -> Labels:
    """The layout of a matrix that is known to have labels above and at the left."""
    top = border.top
    lacks_corner = top[0] and (border.short_top or (is_text(top[0]) and top[0] in border.side))
    return BOTH_WITHOUT_CORNER if lacks_corner else BOTH


def find(border: Border) -> Labels | None:
    """Where the labels are, or None if the first row and column fit as labels and also as entries."""
    top, side = border.top, border.side
    if border.size is not None and len(side) != border.size:
        return _without_top(border)
    if any(map(is_text, top[1:])):
        return _below_text(border)
    if is_text(top[0]):
        # The text is a corner, or the label of the first row in a matrix with labels at the left alone.
        fits_left = any(map(is_text, side)) and len(side) + 2 >= border.width and border.size is None
        is_corner = headers.is_a(_CORNER, top[0]) or _repeats(top[1:], side) or len(side) + 2 != border.width
        return LEFT if fits_left and not (_distinct(top[1:]) and is_corner) else with_both(border)
    if any(map(is_text, side)) and _distinct(top[1:]):
        return with_both(border)
    return _among_numbers(border) if top[0] else _below_blank(border)


def _below_text(border: Border) -> Labels | None:
    """The first row holds labels. The first column holds labels or entries."""
    top, side = border.top, border.side
    if any(map(is_text, side)) or not top[0] or border.short_top or len(top) != len(side):
        return with_both(border)
    if not _distinct(side):
        return ABOVE
    shapes = [re.sub("[0-9]+", "#", cell) for cell in top]
    if headers.is_a(_CORNER, top[0]) or (len(set(shapes[1:])) == 1 < len(top) - 1 and shapes[0] != shapes[1]):
        return BOTH
    # With labels above alone, the first of the side is on the diagonal, where an entry is rare.
    return ABOVE if is_zero(side[0]) or len(side) < 3 else None


def _below_blank(border: Border) -> Labels | None:
    """The first cell is empty, and all others are numbers."""
    heads, side = border.top[1:], border.side
    if border.size is not None or _repeats(heads, side):
        return BOTH
    if not (_distinct(heads) and len(heads) > 1 and (_distinct(side) or _ascending(heads))):
        return _without_top(border)
    if len(side) + 1 != border.width or not border.blank_diagonal:
        return BOTH
    return None if all(values.whole(cell) is not None for cell in (*heads, *side)) else NONE


def _among_numbers(border: Border) -> Labels | None:
    """Every cell is a number, also the first."""
    top, side = border.top, border.side
    if border.short_top and _distinct(top) and _distinct(side):
        is_square = len(side) + 1 == border.width and border.size is None
        if _repeats(top, side) or not is_square:
            return BOTH_WITHOUT_CORNER
        if _ascending(top) and _ascending(side):
            return None
    fits_above = _distinct(top) and len(top) == len(side) >= border.width
    # Two entries, such as 0 and 1, repeat by chance too often to pass for labels.
    is_long = len(top) > 3 or (fits_above and len(top) == 3)
    if (is_long and _repeats(top[1:], side)) or (_ascending(top[1:]) and _ascending(side)):
        counts_from_corner = len(top) > 3 and list(top) == [str(k) for k in range(len(top))]
        if counts_from_corner and side[: len(top) - 1] == top[1:]:
            return BOTH
        fits_without = border.size is None and border.width in (len(side) + 1, len(side) + 2)
        return None if fits_above or fits_without else BOTH
    if fits_above and border.size is None:
        # A matrix with one row too many has this shape too, and so has a short list of arcs.
        counts = any(list(top) == [str(k + first) for k in range(len(top))] for first in (0, 1))
        signs = counts, len(top) > 3 and _ascending(top), not border.lower_diagonal
        return ABOVE if sum(signs) > 1 else None
    return ABOVE if border.size == len(side) else _without_top(border)


def _without_top(border: Border) -> Labels:
    names = [border.top[0], *border.side]
    counted = [[str(k + first) for k in range(len(names))] for first in (0, 1)]
    is_left = any(map(is_text, names)) or (border.width == len(names) + 1 > 3 and names in counted)
    return LEFT if is_left else NONE
