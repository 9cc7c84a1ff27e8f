"""Strong branching among the candidates with the best pseudo-costs.

A candidate asks one of two things of a vertex: is its exchange worth more than some amount to its owner, or
does it share its exchange with some other vertex (as in Ryan and Foster's rule)?
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from kepsolve.mechanisms.maxrp.lp.node_lp import TOLERANCE, NodeLp
from kepsolve.mechanisms.maxrp.parameters import TreeParameters
from kepsolve.mechanisms.maxrp.table import Table
from kepsolve.rejection.blocking import Disjunction
from kepsolve.support.arrays import Flags, Floats, Ints
from kepsolve.support.compiled import compiled

Key = tuple[int, int]
NO_CANDIDATE: Key = (-1, -1)
"""The key of a child that comes from no `Candidate`."""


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


class Candidate(NamedTuple):
    """Is the vertex of ``row`` in an exchange worth more than ``above`` to its owner, or with ``partner``?

    ``share`` is the part of the LP's solution that says yes.
    """

    row: int
    partner: int
    share: float
    above: float

    @property
    def key(self) -> Key:
        return self.row, self.partner


@compiled
def _fractional(table: Table, columns: Ints, slots: Ints, x: Floats, padding: int) -> Floats:
    """The candidates that the solution leaves undecided, as rows of a `Candidate`'s fields.

    Each vertex gets the amount that splits its share most evenly.
    """
    width, count = len(slots), 0
    support, found = np.full(len(x), 0), 0
    for j in range(len(x)):
        if TOLERANCE < x[j] < 1 - TOLERANCE:
            support[count], count = j, count + 1
    out, together = np.zeros((count * width * width, 4)), np.zeros(padding + 1)
    pays, shares = np.zeros(count), np.zeros(count)
    for row in range(padding):
        uses = 0
        for j in support[:count]:
            for s in range(width):
                if slots[s, j] == row:
                    pays[uses], shares[uses], uses = table.pay[columns[j], s], x[j], uses + 1
                    for t in range(width):
                        together[slots[t, j]] += x[j]
        best, above = 0.0, 0.0
        for high in pays[:uses]:
            share, low = 0.0, 0.0 if high else -1.0
            for k in range(uses):
                share += shares[k] if pays[k] >= high else 0.0
                low = max(low, pays[k]) if pays[k] < high else low
            if share < 1 - TOLERANCE and share * (1 - share) > best * (1 - best):
                best, above = share, (high + low) / 2
        if best:
            out[found, 0], out[found, 1], out[found, 2], out[found, 3] = row, -1, best, above
            found += 1
        for other in range(padding if uses else 0):
            if other > row and 0 < together[other] < 1 - TOLERANCE:
                out[found, 0], out[found, 1], out[found, 2] = row, other, together[other]
                found += 1
            together[other] = 0.0
    return out[:found]


@compiled
def _answers(table: Table, columns: Ints, slots: Ints, row: int, partner: int, above: float) -> Flags:
    """The columns that the answer yes to a candidate forbids, and those that no forbids."""
    forbidden = np.zeros((2, len(columns)), np.bool_)
    for s in range(len(slots)):
        for j in range(len(columns)):
            if slots[s, j] == row or slots[s, j] == partner:
                is_yes = forbidden[0, j] if partner >= 0 else table.pay[columns[j], s] > above
                forbidden[0, j], forbidden[1, j] = not is_yes, is_yes
    return forbidden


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

    def _candidates(self, lp: NodeLp) -> list[Candidate]:
        """The most promising candidates, by the product of their children's estimated degradations."""
        found = _fractional(self.table, lp.columns, lp.slots, lp.x, len(lp.vertices))
        rows, shares = found[:, :2].astype(np.int64), found[:, 2]
        keys, scores = list(zip(*rows.T.tolist(), strict=True)), shares * (1 - shares)
        unknown = self.overall if self.overall[1] else [1.0, 1.0]
        for answer in (True, False):
            known = [self.history.get((key, answer), unknown) for key in keys]
            scores *= np.square([total / count for total, count in known])
        if self.agent is not None:
            is_own = np.append(self.table.owner[lp.vertices] == self.agent, False)[rows].any(axis=1)
            scores = np.where(is_own | ~is_own.any(), scores, -1)
        best = np.argsort(-scores, kind="stable")[: self.parameters.strong_candidates].tolist()
        return [Candidate(*keys[k], *found[k, 2:].tolist()) for k in best if scores[k] >= 0]

    def _children(self, lp: NodeLp, candidate: Candidate) -> tuple[Child, Child]:
        row, partner, share, above = candidate
        if_yes, if_no = _answers(self.table, lp.columns, lp.slots, row, partner, above)
        question = int(lp.vertices[row]), above, int(lp.vertices[partner]) if partner >= 0 else -1
        return (
            Child(
                if_yes, np.array([row]), (candidate.key, True), 1 - share, decision=Decision(True, *question)
            ),
            Child(
                if_no,
                np.zeros(0, np.int64),
                (candidate.key, False),
                share,
                decision=Decision(False, *question),
            ),
        )

    def split(self, lp: NodeLp, cutoff: float) -> list[Child]:
        """The children of a node, the more promising first. Together they hold every solution of it."""
        p, gap = self.parameters, lp.objective - cutoff
        core, best, best_score = lp.core(p.strong_columns * len(lp.vertices)), None, -1.0
        for candidate in self._candidates(lp):
            children = self._children(core, candidate)
            if not all(_restricts(core, child) for child in children):
                continue
            degradations = [gap, gap]
            for k in (0, 1) if candidate.share > 0.5 else (1, 0):  # The nearer child tends to be the weaker.
                child = children[k]
                degradations[k] = min(
                    core.probe(child.forbidden, child.required, cutoff, p.strong_pivots), gap
                )
                self.learn(child, degradations[k])
                weaker, stronger = sorted(max(each, 0) + 1e-8 for each in degradations)
                if (score := weaker**p.weaker_child_power * stronger) <= best_score:
                    break  # The other child cannot make up for this one.
            else:
                best, best_score = (candidate, degradations), score
        if best is None:
            return _on_a_column(lp)
        estimated = zip(self._children(lp, best[0]), best[1], strict=True)
        return sorted(
            (replace(child, degradation=degradation) for child, degradation in estimated),
            key=lambda child: child.degradation,
        )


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
        Child(clashing, rows, (NO_CANDIDATE, True), 1.0, decision=Decision(True, column=column)),
        Child(itself, rows[:0], (NO_CANDIDATE, False), 1.0, decision=Decision(False, column=column)),
    ]
