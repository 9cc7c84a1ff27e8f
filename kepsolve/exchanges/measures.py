"""Sums over a plan's exchanges, in whole numbers: what is maximised, and what side rows ask for.

A measure gives its exact value on columns. For exchanges that are not listed, it also gives a ceiling that
a search can add up arc by arc.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np

from kepsolve.exchanges.columns import NONE, SHARED, Columns, Plan
from kepsolve.exchanges.graph import Graph
from kepsolve.model.objectives import UNKNOWN_AGE, objective, sense
from kepsolve.model.rules import refusal
from kepsolve.model.whole_numbers import MAX_STEPS, common_step
from kepsolve.support.arrays import Flags, Floats, Ints


class Ceiling:
    """No exchange is worth more than its ``arcs``, its ``internal`` arcs if it is so, and its ``size``."""

    def __init__(self, graph: Graph, longest: int) -> None:
        self.arcs: Floats = np.zeros(len(graph.head))
        self.internal: Floats = np.zeros(len(graph.head))
        self.size: Floats = np.zeros(longest + 1)


class Measure(ABC):
    graph: Graph

    @abstractmethod
    def of(self, columns: Columns) -> Ints: ...

    @abstractmethod
    def raise_ceiling(self, ceiling: Ceiling, factor: float) -> None:
        """Add a bound on ``factor`` times the measure. The factor may be negative."""

    def total(self, plan: Plan) -> int:
        return int(self.of(self.graph.tabulate(plan)).sum())

    @cached_property
    def unit(self) -> float:
        """The most that one transplant can add or take, and at least 1."""
        return max(1.0, *(float(self._by_recipient(sign).max(initial=0)) for sign in (1, -1)))

    @cached_property
    def most(self) -> int:
        """A bound on a plan's total that takes no solving: every recipient gets its best."""
        return int(self._by_recipient(1).sum() * (1 + 1e-12) + 1e-9)

    def _by_recipient(self, sign: int) -> Floats:
        graph = self.graph
        ceiling = Ceiling(graph, min(graph.size, 8))
        self.raise_ceiling(ceiling, sign)
        shape = (ceiling.size / np.maximum(np.arange(len(ceiling.size)) - 1, 1)).max()
        arcs, best = graph.useful, np.zeros(graph.size)
        np.maximum.at(best, graph.head[arcs], (ceiling.arcs + np.maximum(ceiling.internal, 0))[arcs] + shape)
        return best


@dataclass(eq=False)
class Received(Measure):
    """``values`` by arc, over the transplants to the flagged ``recipients`` (or to all).

    With ``internal``, only internal exchanges count.
    """

    graph: Graph
    values: Ints
    recipients: Flags | None = None
    internal: bool = False

    def of(self, columns: Columns) -> Ints:
        values = self.values[columns.arcs]
        if self.recipients is not None:
            values *= np.append(self.recipients, False)[columns.vertices]
        total: Ints = sum(values.T, np.zeros(len(columns), dtype=np.int64))
        return total * (columns.agent != SHARED) if self.internal else total

    def raise_ceiling(self, ceiling: Ceiling, factor: float) -> None:
        weights = ceiling.internal if self.internal else ceiling.arcs
        weights += factor * self.values[:-1] * (self.recipients is None or self.recipients[self.graph.head])


def transplants(graph: Graph, recipients: Flags | None = None, *, internal: bool = False) -> Received:
    return Received(graph, graph.values("count")[0], recipients, internal)


def gain(graph: Graph, agent: int | None = None, *, internal: bool = False) -> Received:
    """An agent's value, or the sum of all agents' values."""
    return Received(graph, graph.gain, None if agent is None else graph.pool.owner == agent, internal)


@dataclass(eq=False)
class Touching(Measure):
    """A measure that is never negative, on the exchanges that touch some vertices.

    A link does not show whether its chain touches them, so every link counts.
    """

    graph: Graph
    measure: Measure
    vertices: Flags

    def of(self, columns: Columns) -> Ints:
        return self.measure.of(columns) * (columns.is_link | columns.touching(self.vertices))

    def raise_ceiling(self, ceiling: Ceiling, factor: float) -> None:
        self.measure.raise_ceiling(ceiling, max(factor, 0))


class Weighted(Measure):
    """A sum of measures, each with a whole factor."""

    def __init__(self, *terms: tuple[int, Measure]) -> None:
        self.terms, self.graph = terms, terms[0][1].graph

    def of(self, columns: Columns) -> Ints:
        return sum((k * term.of(columns) for k, term in self.terms), np.zeros(len(columns), dtype=np.int64))

    def raise_ceiling(self, ceiling: Ceiling, factor: float) -> None:
        for k, term in self.terms:
            term.raise_ceiling(ceiling, factor * k)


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


class Level(Measure):
    """One of the programme's objectives, to be maximised. Times ``step``, it is the figure that users see."""

    def __init__(self, graph: Graph, name: str) -> None:
        self.graph, self.name, self.objective = graph, name, objective(name)
        self._arcs, step, self._shape = None, self.objective.step, sense(name)
        if self.objective.column:
            values, own = graph.values(self.objective.column)
            step = common_step(own, step) if self.objective.bulk else own
            if int(values.max()) * (own / step) > 10 * MAX_STEPS:
                cause = f"has {name}, which is exact to five decimals only if scores stay below 100,000"
                raise refusal(
                    graph.rules, ("objectives",), f"{cause} and have ten digits: scale or round them"
                )
            self._arcs = Received(graph, values * int(own / step) * sense(name))
            self._shape *= int(self.objective.step / step)
        self.step: Fraction = step * sense(name)

    @property
    def is_additive(self) -> bool:
        """Whether it is a sum over arcs, and so has a value on links."""
        return self.objective.bulk is None

    def of(self, columns: Columns) -> Ints:
        total = self._arcs.of(columns) if self._arcs else np.zeros(len(columns), dtype=np.int64)
        if self.objective.bulk:
            total += self._shape * self.objective.bulk(_Facts(self.graph, columns)).astype(np.int64)
        return total

    def raise_ceiling(self, ceiling: Ceiling, factor: float) -> None:
        if self._arcs:
            self._arcs.raise_ceiling(ceiling, factor)
        extreme = self.objective.most if factor * self._shape > 0 else self.objective.least
        ceiling.size += [factor * self._shape * extreme(size) for size in range(len(ceiling.size))]
