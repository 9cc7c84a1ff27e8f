"""Linear expressions over a plan's exchanges, in whole numbers: objectives, agents' values and side rows.

An expression gives each exchange a coefficient, which need not be a sum over its arcs. For exchanges that are
not listed it also gives an `UpperBound` that pricing can add up arc by arc.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np

from kepsolve.exchanges.chances import Chances
from kepsolve.exchanges.columns import NONE, SHARED, Columns, Plan
from kepsolve.exchanges.graph import Graph
from kepsolve.model.objectives import EXPECTED, EXPECTED_TRANSPLANTS, UNKNOWN_AGE, sense
from kepsolve.model.rules import objective_under, refusal
from kepsolve.model.whole_numbers import MAX_STEPS, common_step
from kepsolve.support.arrays import Flags, Floats, Ints


class UpperBound:
    """No exchange's coefficient exceeds the sum of four parts: ``arcs`` over its arcs, ``internal`` over its
    arcs if it is an internal exchange, ``size`` at its number of vertices, and each transplant's chance times
    the factor ``expected`` of its arc, which is never negative.
    """

    def __init__(self, graph: Graph, longest: int) -> None:
        self.arcs: Floats = np.zeros(len(graph.head))
        self.internal: Floats = np.zeros(len(graph.head))
        self.expected: Floats = np.zeros(len(graph.head))
        self.size: Floats = np.zeros(longest + 1)


class LinearExpression(ABC):
    graph: Graph

    @abstractmethod
    def of(self, columns: Columns) -> Ints:
        """The coefficient of each column."""

    @abstractmethod
    def add_upper_bound(self, bound: UpperBound, factor: float) -> None:
        """Add a bound on ``factor`` times the expression. The factor may be negative."""

    @property
    def is_additive(self) -> bool:
        """Whether the links of a chain can stand in for the chain, as they can in a sum over arcs."""
        return False

    @property
    def is_by_vertex(self) -> bool:
        """Whether any two exchanges on the same vertices have the same coefficient."""
        return False

    def total(self, plan: Plan) -> int:
        return totals([self], plan)[0]

    @cached_property
    def unit(self) -> float:
        """The most that one transplant can add or take, and at least 1."""
        return max(1.0, *(float(self._by_recipient(sign).max(initial=0)) for sign in (1, -1)))

    @cached_property
    def most(self) -> int:
        """An upper bound on a plan's total that takes no solving: every recipient gets its best."""
        return int(self._by_recipient(1).sum() * (1 + 1e-12) + 1e-9)

    @cached_property
    def least(self) -> int:
        """A lower bound of the same kind."""
        return -int(self._by_recipient(-1).sum() * (1 + 1e-12) + 1e-9)

    def _by_recipient(self, sign: int) -> Floats:
        graph = self.graph
        bound = UpperBound(graph, min(graph.size, 8))
        self.add_upper_bound(bound, sign)
        shape = (bound.size / np.maximum(np.arange(len(bound.size)) - 1, 1)).max()
        if graph.chances:
            bound.arcs += bound.expected * graph.chances.upper[:-1]
        arcs, best = graph.useful, np.zeros(graph.size)
        np.maximum.at(best, graph.head[arcs], (bound.arcs + np.maximum(bound.internal, 0))[arcs] + shape)
        return best


def totals(expressions: Sequence[LinearExpression], plan: Plan) -> tuple[int, ...]:
    if not expressions:
        return ()
    columns = expressions[0].graph.tabulate(plan)
    return tuple(int(expression.of(columns).sum()) for expression in expressions)


@dataclass(eq=False)
class ArcSum(LinearExpression):
    """``values`` by arc, over the transplants to the flagged ``recipients`` (or to all).

    With ``internal``, only internal exchanges count.
    """

    graph: Graph
    values: Ints
    recipients: Flags | None = None
    internal: bool = False

    def of(self, columns: Columns) -> Ints:
        return self._summed(self.values[columns.arcs], columns)

    def _summed(self, by_slot: Ints, columns: Columns) -> Ints:
        if self.recipients is not None:
            by_slot = by_slot * np.append(self.recipients, False)[columns.vertices]
        total: Ints = sum(by_slot.T, np.zeros(len(columns), dtype=np.int64))
        return total * (columns.agent != SHARED) if self.internal else total

    def add_upper_bound(self, bound: UpperBound, factor: float) -> None:
        weights = bound.internal if self.internal else bound.arcs
        weights += (
            float(factor) * self.values[:-1] * (self.recipients is None or self.recipients[self.graph.head])
        )

    @property
    def is_additive(self) -> bool:
        """Links can pass an internal chain off as shared, which is harmless only if that cannot pay."""
        return not self.internal or bool(self.values.min() >= 0)

    @property
    def is_by_vertex(self) -> bool:
        return self.values is self.graph.values("count")[0]


def transplants(graph: Graph, recipients: Flags | None = None, *, internal: bool = False) -> ArcSum:
    return ArcSum(graph, graph.values("count")[0], recipients, internal)


class AgentValue(ArcSum):
    """w_i, or without an agent the sum of all agents' values. With ``internal``, of internal exchanges only.

    It reads each exchange's own ``gains``. The values by arc are exact only if the graph `is_additive`, and
    else upper bounds.
    """

    def __init__(self, graph: Graph, agent: int | None = None, *, internal: bool = False) -> None:
        super().__init__(graph, graph.gain, None if agent is None else graph.pool.owner == agent, internal)

    def of(self, columns: Columns) -> Ints:
        return self._summed(columns.gains, columns)

    def add_upper_bound(self, bound: UpperBound, factor: float) -> None:
        graph = self.graph
        if self.internal or not graph.values_expected.any():
            super().add_upper_bound(bound, factor if graph.is_additive else max(factor, 0))
            return
        counted = np.ones(graph.size, dtype=bool) if self.recipients is None else self.recipients
        expecting = graph.values_expected[:-1]
        ArcSum(graph, self.values, counted & ~expecting).add_upper_bound(bound, factor)
        bound.expected += max(factor, 0) * (counted & expecting)[graph.head]

    @property
    def is_additive(self) -> bool:
        return self.graph.is_additive


class Expected(ArcSum):
    """The expected number of transplants. The values by arc are upper bounds."""

    def __init__(self, graph: Graph, chances: Chances) -> None:
        super().__init__(graph, chances.upper)
        self._chances = chances

    def of(self, columns: Columns) -> Ints:
        return self._summed(self._chances.of(columns.arcs), columns)

    def add_upper_bound(self, bound: UpperBound, factor: float) -> None:
        bound.expected += max(factor, 0)

    @property
    def is_additive(self) -> bool:
        return False


@dataclass(eq=False)
class Touching(LinearExpression):
    """An expression that is never negative, on the exchanges that touch some vertices.

    With ``all_chains`` every chain counts too. Links need that, as they do not show what their chain touches.
    """

    graph: Graph
    expression: LinearExpression
    vertices: Flags
    all_chains: bool

    def of(self, columns: Columns) -> Ints:
        is_chain = columns.is_link | (columns.arcs[:, 0] == NONE)
        counts: Flags = columns.touching(self.vertices) | is_chain & self.all_chains
        return self.expression.of(columns) * counts

    def add_upper_bound(self, bound: UpperBound, factor: float) -> None:
        self.expression.add_upper_bound(bound, max(factor, 0))

    @property
    def is_additive(self) -> bool:
        return self.all_chains and self.expression.is_additive


class WeightedSum(LinearExpression):
    """A sum of expressions, each with a whole factor."""

    def __init__(self, *terms: tuple[int, LinearExpression]) -> None:
        self.terms, self.graph = terms, terms[0][1].graph

    def of(self, columns: Columns) -> Ints:
        return sum((k * term.of(columns) for k, term in self.terms), np.zeros(len(columns), dtype=np.int64))

    def add_upper_bound(self, bound: UpperBound, factor: float) -> None:
        for k, term in self.terms:
            term.add_upper_bound(bound, factor * k)

    @property
    def is_additive(self) -> bool:
        return all(
            term.is_additive and (k >= 0 or not getattr(term, "internal", False)) for k, term in self.terms
        )

    @property
    def is_by_vertex(self) -> bool:
        return all(term.is_by_vertex for _, term in self.terms)


@dataclass
class _Facts:
    """Whole exchanges as the objectives see them."""

    graph: Graph
    columns: Columns

    @property
    def is_chain(self) -> Flags:
        flags: Flags = self.columns.arcs[:, 0] == NONE
        return flags

    @property
    def size(self) -> Ints:
        return self.columns.size

    def reaches(self, j: int, k: int) -> Flags:
        vertices = self.columns.vertices
        if max(j, k) >= vertices.shape[1]:
            return np.zeros(len(vertices), dtype=bool)
        flags: Flags = self.graph.way[vertices[:, j], vertices[:, k]] > 0
        return flags

    def ages(self) -> Sequence[tuple[Ints, Sequence[Ints]]]:
        graph, arcs, found = self.graph, self.columns.arcs, []
        for s in range(arcs.shape[1]):
            onward = np.where(s + 1 < self.size, arcs[:, (s + 1) % arcs.shape[1]], arcs[:, 0])
            anyone = graph.donors_ages[self.columns.vertices[:, s]].T
            own = [graph.giving_age[onward], *np.where(onward == NONE, anyone, UNKNOWN_AGE)]
            found.append((graph.giving_age[arcs[:, s]], own))
        return found


class Level(LinearExpression):
    """One of the programme's objectives, to be maximised. Times ``step``, it is the figure that users see."""

    def __init__(self, graph: Graph, name: str) -> None:
        self.graph, self.name, self.objective = graph, str(name), objective_under(graph.rules, name)
        self._arcs: ArcSum | None = None
        step, self._shape = self.objective.step, sense(name)
        if graph.chances and self.objective is EXPECTED_TRANSPLANTS:
            self._arcs, step = Expected(graph, graph.chances), graph.values(EXPECTED)[1]
        elif self.objective.column:
            values, own = graph.values(self.objective.column)
            step = common_step(own, step) if self.objective.bulk else own
            if int(values.max()) * (own / step) > 10 * MAX_STEPS:
                cause = f"has {name}, which is exact to five decimals only if scores stay below 100,000"
                raise refusal(
                    graph.rules, ("objectives",), f"{cause} and have ten digits: scale or round them"
                )
            self._arcs = ArcSum(graph, values * int(own / step) * sense(name))
            self._shape *= int(self.objective.step / step)
        self.step: Fraction = step * sense(name)

    @property
    def is_additive(self) -> bool:
        return self.objective.bulk is None and self._arcs is not None and self._arcs.is_additive

    def __reduce__(self) -> tuple[object, ...]:
        """Its objective holds functions that cannot be pickled, so another process looks it up by name."""
        return Level, (self.graph, self.name)

    def of(self, columns: Columns) -> Ints:
        total = self._arcs.of(columns) if self._arcs else np.zeros(len(columns), dtype=np.int64)
        if self.objective.bulk:
            total += self._shape * self.objective.bulk(_Facts(self.graph, columns)).astype(np.int64)
        return total

    def add_upper_bound(self, bound: UpperBound, factor: float) -> None:
        if self._arcs:
            self._arcs.add_upper_bound(bound, factor)
        extreme = self.objective.most if factor * self._shape > 0 else self.objective.least
        bound.size += [factor * self._shape * extreme(size) for size in range(len(bound.size))]
