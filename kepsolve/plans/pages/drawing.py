"""The geometry of one exchange: a box for each vertex and an arrow for each transplant."""

import math
from typing import NamedTuple

from kepsolve.model.results import Exchange

Point = tuple[float, float]

BOX_WIDTH, BOX_HEIGHT = 92, 38
_GAP, _MARGIN = 30, 6
_CHAIN_COLUMNS = 3


class Drawing(NamedTuple):
    width: int
    height: int
    centres: list[Point]
    arrows: list[tuple[Point, Point]]
    loop: str | None = None
    """The path of the arrow from a compatible pair to itself."""


def _centres(exchange: Exchange) -> list[Point]:
    count, across, down = len(exchange.vertices), BOX_WIDTH + _GAP, BOX_HEIGHT + _GAP
    if exchange.kind == "chain":
        columns = 2 if count <= 4 else _CHAIN_COLUMNS
        cells = (divmod(k, columns) for k in range(count))
        return [(across * (columns - 1 - c if row % 2 else c), down * row) for row, c in cells]
    if count == 2:
        return [(0, 0), (0, down)]
    if count == 3:
        return [(across / 2, 0), (across, down), (0, down)]
    # Longer cycles run along a top row, and back along a bottom row.
    top = math.ceil(count / 2)
    back = [across * (top - 1) * (1 - k / (count - top - 1)) for k in range(count - top)]
    return [(across * k, 0) for k in range(top)] + [(x, down) for x in back]


def _arrow(start: Point, end: Point, shift: float) -> tuple[Point, Point]:
    """From the edge of one box to the edge of the other, moved ``shift`` to its left."""
    dx, dy = end[0] - start[0], end[1] - start[1]
    length = math.hypot(dx, dy)
    inside = 1 / max(abs(dx) / (BOX_WIDTH / 2 + 3), abs(dy) / (BOX_HEIGHT / 2 + 3))

    def at(t: float) -> Point:
        x, y = start[0] + t * dx + shift * dy / length, start[1] + t * dy - shift * dx / length
        return round(x, 1), round(y, 1)

    return at(inside), at(1 - inside)


def draw(exchange: Exchange) -> Drawing:
    left, top = BOX_WIDTH / 2 + _MARGIN, BOX_HEIGHT / 2 + _MARGIN
    if len(exchange.vertices) == 1:
        edge = left + BOX_WIDTH / 2 + 3
        loop = f"M{edge:g} {top - 10:g}c{_GAP} -16 {_GAP} 36 0 20"
        return Drawing(math.ceil(edge + _GAP), math.ceil(2 * top), [(left, top)], [], loop)
    centres = [(round(x + left, 1), round(y + top, 1)) for x, y in _centres(exchange)]
    place = dict(zip(exchange.vertices, centres, strict=True))
    shift = 12 if exchange.kind == "cycle" and len(centres) == 2 else 0
    return Drawing(
        math.ceil(max(x for x, _ in centres) + left),
        math.ceil(max(y for _, y in centres) + top),
        centres,
        [_arrow(place[tail], place[head], shift) for tail, head in exchange.arcs],
    )
