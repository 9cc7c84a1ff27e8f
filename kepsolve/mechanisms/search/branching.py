"""Choosing how to split a node."""

from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np

from kepsolve.mechanisms.search.lp import TOLERANCE, NodeLp
from kepsolve.mechanisms.search.table import Table
from kepsolve.support.arrays import Flags, Ints

CANDIDATES = 8
PROBE_PIVOTS = 20
# Old observations of a pseudo-cost fade by this factor with each new one.
MEMORY = 0.9
Key = tuple[int, int]


@dataclass(frozen=True)
class Side:
    """One child: the columns that it forbids, and the rows whose vertices it must cover.

    ``distance`` is how far the LP's solution lies from it, and ``fall`` the objective's estimated fall.
    """

    forbidden: Flags
    required: Ints
    key: tuple[Key, bool]
    distance: float
    fall: float = 0.0


@dataclass(frozen=True)
class Question:
    """Is the vertex of ``row`` in an exchange worth more than ``above`` to its owner, or with ``partner``?"""

    row: int
    share: float
    above: float = 0.0
    partner: int = -1

    @property
    def key(self) -> Key:
        return self.row, self.partner


class Brancher:
    """Pseudo-costs, started and refreshed by a few pivots of strong branching."""

    def __init__(self, table: Table, agent: int | None = None) -> None:
        """Questions about the vertices of ``agent`` go first."""
        self.table, self.agent = table, agent
        self.history: dict[tuple[Key, bool], list[float]] = {}
        self.overall = [0.0, 0.0]

    def learn(self, side: Side, fall: float) -> None:
        """Falls span many orders of magnitude, so it is their square roots that are averaged."""
        rate = (max(fall, 1e-9) / side.distance) ** 0.5
        for record in (self.history.setdefault(side.key, [0.0, 0.0]), self.overall):
            record[0] = record[0] * MEMORY + rate
            record[1] = record[1] * MEMORY + 1

    def _estimate(self, key: tuple[Key, bool], distance: float) -> float:
        total, count = self.history.get(key, self.overall)
        return float((total / count) ** 2 * distance if count else distance)

    def _questions(self, lp: NodeLp) -> list[Question]:
        support = np.flatnonzero((lp.x > TOLERANCE) & (lp.x < 1 - TOLERANCE))
        pays: dict[int, dict[float, float]] = defaultdict(lambda: defaultdict(float))
        together: dict[Key, float] = defaultdict(float)
        padding = len(lp.vertices)
        entries = lp.slots[:, support].T.tolist(), self.table.pay[lp.columns[support]].tolist()
        for rows, values, share in zip(*entries, lp.x[support].tolist(), strict=True):
            for row, value in zip(rows, values, strict=True):
                if row != padding:
                    pays[row][value] += share
                    for other in rows:
                        if row < other < padding:
                            together[row, other] += share
        questions = []
        for row, shares in pays.items():
            levels = sorted(shares, reverse=True)
            share, options = 0.0, []
            for high, low in zip(levels, [*levels[1:], 0 if levels[-1] else -1], strict=True):
                share += shares[high]
                if share < 1 - TOLERANCE:
                    options.append((share * (1 - share), share, (high + low) / 2))
            if options:
                _, share, above = max(options)
                questions.append(Question(row, share, above))
        return questions + [Question(u, s, partner=v) for (u, v), s in together.items() if s < 1 - TOLERANCE]

    def _sides(self, lp: NodeLp, question: Question) -> tuple[Side, Side]:
        slot, at = np.nonzero(lp.slots == question.row)
        uses, yes = np.zeros((2, len(lp.columns)), dtype=bool)
        uses[at] = True
        if question.partner >= 0:
            partner = (lp.slots == question.partner).any(axis=0)
            yes, uses = uses & partner, uses | partner
        else:
            yes[at] = self.table.pay[lp.columns[at], slot] > question.above
        return (
            Side(uses & ~yes, np.array([question.row]), (question.key, True), 1 - question.share),
            Side(yes, np.zeros(0, dtype=np.int64), (question.key, False), question.share),
        )

    def split(self, lp: NodeLp, cutoff: float) -> list[Side]:
        """The children of a node, the more promising first. Together they hold every solution of it."""
        questions = self._questions(lp)
        if self.agent is not None:
            own = np.append(self.table.owner[lp.vertices] == self.agent, False)
            questions = [q for q in questions if own[q.row] or own[q.partner]] or questions
        questions.sort(
            key=lambda q: (
                -self._estimate((q.key, True), 1 - q.share) * self._estimate((q.key, False), q.share)
            )
        )
        best: tuple[float, list[Side]] = (-1.0, [])
        room = lp.objective - cutoff
        for question in questions[:CANDIDATES]:
            sides = self._sides(lp, question)
            if not all(_narrows(lp, side) for side in sides):
                continue
            falls = [
                min(lp.probe(side.forbidden, side.required, cutoff, PROBE_PIVOTS), room) for side in sides
            ]
            for side, fall in zip(sides, falls, strict=True):
                self.learn(side, fall)
            score = (falls[0] + 1e-8) * (falls[1] + 1e-8)
            if score > best[0]:
                best = score, [replace(side, fall=fall) for side, fall in zip(sides, falls, strict=True)]
        return sorted(best[1], key=lambda side: side.fall) or _on_a_column(lp)


def _narrows(lp: NodeLp, side: Side) -> bool:
    """Rounding can make a question look open when it is settled. Splitting on it would never end."""
    return bool((side.forbidden & lp.allowed).any() or lp.optional[side.required].any())


def _on_a_column(lp: NodeLp) -> list[Side]:
    """The last resort, which always makes progress: one column is in, or it is out."""
    counts = np.bincount(lp.slots[:, lp.allowed].ravel(), minlength=len(lp.vertices) + 1)
    open_rows = np.append((counts[:-1] > 1) | lp.optional, False)
    undecided = np.flatnonzero(lp.allowed & open_rows[lp.slots].any(axis=0))
    if not len(undecided):
        return []
    place = int(undecided[np.abs(lp.x[undecided] - 0.6).argmin()])
    return [Side(*lp.taking(place), ((-1, -1), True), 1.0), Side(*lp.leaving(place), ((-1, -1), False), 1.0)]
