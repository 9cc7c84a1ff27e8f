"""The nucleolus in exact fractions, by a sequence of linear programs.

Each program raises the least surplus x(S) − v(S) of the coalitions whose x(S) can still change, and then
fixes x(S) for those with a positive multiplier. That leaves out the condition x_i ≥ v({i}), which holds by
itself in a superadditive game such as ours.
"""

import math
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from kepsolve.support.arrays import Flags, Ints
from kepsolve.support.clock import NO_LIMIT, Clock

# After so many pivots the simplex turns to Bland's rule, which is slower but cannot cycle.
GREEDY_PIVOTS = 2000
_LARGEST_INT64 = 2**62

Vector = list[Fraction]


def subset_sums(numbers: Sequence[int]) -> Ints:
    """For each coalition, the sum over its members. Sums that might overflow are Python's integers."""
    sums = np.zeros(1, dtype=np.int64 if sum(map(abs, numbers)) < _LARGEST_INT64 else object)
    for number in numbers:
        sums = np.concatenate([sums, sums + number])
    return sums


def _over(coalition: int, vector: Sequence[int]) -> int:
    return sum(entry for i, entry in enumerate(vector) if coalition >> i & 1)


def _violated(values: Ints, open_: Flags, x: Vector, least: Fraction, first: bool) -> int | None:
    """The open coalition whose surplus is furthest below ``least``, or the ``first`` that is below it."""
    unit = math.lcm(least.denominator, *(share.denominator for share in x))
    sums = subset_sums([int(share * unit) for share in x])
    if (int(values.max()) + abs(least) + 1) * unit >= _LARGEST_INT64:
        values, sums = values.astype(object), sums.astype(object)
    slack = np.where(open_, sums - (values * unit + int(least * unit)), 0)
    found = int((slack < 0).argmax() if first else slack.argmin())
    return found if slack[found] < 0 else None


def _raise_least_surplus(
    values: Ints, start: Vector, directions: list[list[int]], clock: Clock
) -> tuple[Vector, list[int]]:
    """Maximise t over x = start + Σ z_k·directions[k] subject to x(S) − v(S) ≥ t, by the dual simplex.

    Returns an optimum, and coalitions that are tight in every optimum. The point (z, t) is the corner of the
    ``tight`` constraints, and moving along ``edges[r]`` loosens constraint r by 1 while the others hold.
    It starts at bounds on z and t, numbered below 0, that are too wide to bind at the nucleolus.
    """
    size, wide = len(directions), int(values.max()) + 1 + math.ceil(max(map(abs, start)))
    open_ = np.any([subset_sums(direction) != 0 for direction in directions], axis=0)
    point, tight = [*[Fraction(-wide)] * size, Fraction(wide)], list(range(-size - 1, 0))
    edges = [[Fraction(r == c) * (-1 if r == size else 1) for c in range(size + 1)] for r in range(size + 1)]
    pivots = 0
    while True:
        clock.check()
        x = [
            share + sum(z * direction[i] for z, direction in zip(point, directions, strict=False))
            for i, share in enumerate(start)
        ]
        if (coalition := _violated(values, open_, x, point[-1], pivots > GREEDY_PIVOTS)) is None:
            return x, [each for each, edge in zip(tight, edges, strict=True) if edge[-1] < 0]
        row = [*(_over(coalition, direction) for direction in directions), -1]
        slopes = [sum((a * e for a, e in zip(row, edge, strict=True) if a), Fraction(0)) for edge in edges]
        _, _, r = min((-edges[r][-1] / slope, tight[r], r) for r, slope in enumerate(slopes) if slope > 0)
        lacking = int(values[coalition]) + point[-1] - sum(s for i, s in enumerate(x) if coalition >> i & 1)
        along = [entry / slopes[r] for entry in edges[r]]
        point = [entry + lacking * step for entry, step in zip(point, along, strict=True)]
        edges = [
            [entry - slope * step for entry, step in zip(edge, along, strict=True)] if slope else edge
            for edge, slope in zip(edges, slopes, strict=True)
        ]
        edges[r], tight[r], pivots = along, coalition, pivots + 1


def _fixing(coalition: int, directions: list[list[int]]) -> list[list[int]]:
    """A basis of the directions that also keep x(S). Each has a coordinate in which the others are 0."""
    pivot = next((direction for direction in directions if _over(coalition, direction)), None)
    if pivot is None:
        return directions
    found = []
    for direction in directions:
        if direction is not pivot:
            a, b = _over(coalition, pivot), _over(coalition, direction)
            combined = [a * own - b * other for own, other in zip(direction, pivot, strict=True)]
            found.append([entry // math.gcd(*combined) for entry in combined])
    return found


def nucleolus(values: Ints, clock: Clock = NO_LIMIT) -> Vector:
    """The division of v(N) whose surpluses, from the least up, are lexicographically largest."""
    agents = len(values).bit_length() - 1
    x = [Fraction(int(values[-1]), agents) for _ in range(agents)]
    directions = _fixing(len(values) - 1, np.eye(agents, dtype=int).tolist())
    while directions:
        x, settled = _raise_least_surplus(values, x, directions, clock)
        for coalition in settled:
            directions = _fixing(coalition, directions)
    return x
