"""Strong branching among the candidates with the best pseudo-costs.

A candidate asks one of two things of a vertex: is its exchange worth more than some amount to its owner, or
does it share its exchange with some other vertex (as in Ryan and Foster's rule)?
"""

from collections import defaultdict
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from kepsolve.mechanisms.maxrp.lp.node_lp import TOLERANCE, NodeLp
from kepsolve.mechanisms.maxrp.parameters import TreeParameters
from kepsolve.mechanisms.maxrp.table import Table
from kepsolve.rejection.blocking import Disjunction
from kepsolve.support.arrays import Flags, Ints

Key = tuple[int, int]


class Decision(NamedTuple):
    """A question in the table's numbers, and the child's answer to it.

    With a ``column``: is it in the plan? With a ``partner``: is it in one exchange with ``vertex``? With
    neither: is ``vertex`` in an exchange that is worth more than ``above`` to its owner?
    """

    answer: bool
    vertex: int = -1
    above: float = 0.0
    partner: int = -1
    column: int = -1


@dataclass(frozen=True)
class Child:
    """One child: the columns that it forbids, and the rows whose vertices it must cover.

    ``distance`` is how far the LP's solution lies from it, and ``degradation`` by how much the objective
    is estimated to fall. ``rows`` are members of side deals, each of whom must get what it needs to refuse.
    """

    forbidden: Flags
    required: Ints
    key: tuple[Key, bool]
    distance: float
    degradation: float = 0.0
    rows: tuple[Disjunction, ...] = ()
    decision: Decision | None = None


@dataclass(frozen=True)
class Candidate:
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

    def __init__(self, table: Table, parameters: TreeParameters, agent: int | None = None) -> None:
        """Candidates about the vertices of ``agent`` go first."""
        self.table, self.parameters, self.agent = table, parameters, agent
        self.history: dict[tuple[Key, bool], list[float]] = {}
        self.overall = [0.0, 0.0]

    def learn(self, child: Child, degradation: float) -> None:
        """Degradations span many orders of magnitude, so it is their square roots that are averaged."""
        rate = (max(degradation, 1e-9) / child.distance) ** 0.5
        for entry in (self.history.setdefault(child.key, [0.0, 0.0]), self.overall):
            entry[0] = entry[0] * self.parameters.pseudo_cost_memory + rate
            entry[1] = entry[1] * self.parameters.pseudo_cost_memory + 1

    def _estimate(self, key: tuple[Key, bool], distance: float) -> float:
        total, count = self.history.get(key, self.overall)
        return float((total / count) ** 2 * distance if count else distance)

    def _candidates(self, lp: NodeLp) -> list[Candidate]:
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
        candidates = []
        for row, shares in pays.items():
            levels = sorted(shares, reverse=True)
            share, options = 0.0, []
            for high, low in zip(levels, [*levels[1:], 0 if levels[-1] else -1], strict=True):
                share += shares[high]
                if share < 1 - TOLERANCE:
                    options.append((share * (1 - share), share, (high + low) / 2))
            if options:
                _, share, above = max(options)
                candidates.append(Candidate(row, share, above))
        return candidates + [
            Candidate(u, s, partner=v) for (u, v), s in together.items() if s < 1 - TOLERANCE
        ]

    def _children(self, lp: NodeLp, candidate: Candidate) -> tuple[Child, Child]:
        slot, at = np.nonzero(lp.slots == candidate.row)
        uses, yes = np.zeros((2, len(lp.columns)), dtype=bool)
        uses[at] = True
        if candidate.partner >= 0:
            partner = (lp.slots == candidate.partner).any(axis=0)
            yes, uses = uses & partner, uses | partner
        else:
            yes[at] = self.table.pay[lp.columns[at], slot] > candidate.above
        question = (
            int(lp.vertices[candidate.row]),
            candidate.above,
            int(lp.vertices[candidate.partner]) if candidate.partner >= 0 else -1,
        )
        return (
            Child(
                uses & ~yes,
                np.array([candidate.row]),
                (candidate.key, True),
                1 - candidate.share,
                decision=Decision(True, *question),
            ),
            Child(
                yes,
                np.zeros(0, dtype=np.int64),
                (candidate.key, False),
                candidate.share,
                decision=Decision(False, *question),
            ),
        )

    def split(self, lp: NodeLp, cutoff: float) -> list[Child]:
        """The children of a node, the more promising first. Together they hold every solution of it."""
        candidates = self._candidates(lp)
        if self.agent is not None:
            own = np.append(self.table.owner[lp.vertices] == self.agent, False)
            candidates = [c for c in candidates if own[c.row] or own[c.partner]] or candidates
        candidates.sort(
            key=lambda c: (
                -self._estimate((c.key, True), 1 - c.share) * self._estimate((c.key, False), c.share)
            )
        )
        best: tuple[float, list[Child]] = (-1.0, [])
        gap = lp.objective - cutoff
        for candidate in candidates[: self.parameters.strong_candidates]:
            children = self._children(lp, candidate)
            if not all(_restricts(lp, child) for child in children):
                continue
            degradations = [
                min(lp.probe(child.forbidden, child.required, cutoff, self.parameters.strong_pivots), gap)
                for child in children
            ]
            for child, degradation in zip(children, degradations, strict=True):
                self.learn(child, degradation)
            score = (degradations[0] + 1e-8) * (degradations[1] + 1e-8)
            if score > best[0]:
                best = (
                    score,
                    [
                        replace(child, degradation=degradation)
                        for child, degradation in zip(children, degradations, strict=True)
                    ],
                )
        return sorted(best[1], key=lambda child: child.degradation) or _on_a_column(lp)


def _restricts(lp: NodeLp, child: Child) -> bool:
    """Rounding can make a candidate look open when it is settled. Splitting on it would never end."""
    return bool((child.forbidden & lp.allowed).any() or lp.optional[child.required].any())


def _on_a_column(lp: NodeLp) -> list[Child]:
    """The last resort, which always makes progress: one column is in, or it is out."""
    counts = np.bincount(lp.slots[:, lp.allowed].ravel(), minlength=len(lp.vertices) + 1)
    open_rows = np.append((counts[:-1] > 1) | lp.optional, False)
    undecided = np.flatnonzero(lp.allowed & open_rows[lp.slots].any(axis=0))
    if not len(undecided):
        return []
    place = int(undecided[np.abs(lp.x[undecided] - 0.6).argmin()])
    return column_children(lp, place)


def column_children(lp: NodeLp, place: int) -> list[Child]:
    """The column at this place of the LP is in, or it is out."""
    rows = lp.slots[:, place].astype(np.int64)
    rows, itself = rows[rows < len(lp.vertices)], np.arange(len(lp.columns)) == place
    clashing = np.isin(lp.slots, rows).any(axis=0) & ~itself
    column = int(lp.columns[place])
    return [
        Child(clashing, rows, ((-1, -1), True), 1.0, decision=Decision(True, column=column)),
        Child(itself, rows[:0], ((-1, -1), False), 1.0, decision=Decision(False, column=column)),
    ]
