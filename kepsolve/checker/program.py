"""A pool under its rules as a packing program: each exchange's values, in whole numbers."""

import copy
import math
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import numpy as np

from kepsolve.checker.listing import NONE, all_exchanges
from kepsolve.errors import InputError
from kepsolve.model.binding import Binding
from kepsolve.model.check import Tally, feasible, tally
from kepsolve.model.limits import ALONE, Limit
from kepsolve.model.objectives import sense
from kepsolve.model.results import Exchange, Solution
from kepsolve.model.rules import objective_under, summed_objectives
from kepsolve.model.whole_numbers import common_step, in_steps
from kepsolve.support.arrays import Flags, Ints

SHARED = -1
MAX_VALUE = 2**44
"""No coefficient is larger. A pool has under 2**14 vertices, so any sum over a plan fits in 64 bits."""


class Row(NamedTuple):
    """A plan's total is ``least`` or more, where the exchanges ``where`` add ``values`` and the others 0."""

    where: Ints
    values: Ints
    least: int
    largest: int

    @classmethod
    def of(cls, where: Ints, values: Ints, least: int) -> "Row":
        where, values = where[values != 0], values[values != 0]
        return cls(where, values, least, int(np.abs(values).max(initial=1)))


def exact(numbers: Ints | Sequence[int], largest: int) -> Ints:
    """As 64-bit integers if no result will exceed ``largest`` and that fits, and else as Python's own."""
    return np.array(numbers, dtype=np.int64 if largest < 2**62 else object)


def _in_units(wholes: Ints, step: Fraction) -> tuple[Ints, Fraction]:
    """The numbers ``wholes * step`` as multiples of their unit, the largest number that divides them all."""
    divisor = int(np.gcd.reduce(abs(wholes), initial=0)) or 1
    if abs(wholes).max(initial=0) // divisor > MAX_VALUE:
        raise InputError("the exchanges' values span more digits than a certificate can hold: round them")
    return (wholes // divisor).astype(np.int64), step * divisor


def _of_fractions(numbers: list[Fraction]) -> tuple[Ints, Fraction]:
    step = common_step(*set(numbers))
    return _in_units(np.array([int(number / step) for number in numbers], dtype=object), step)


class Program:
    """
    Attributes:
        vertices: By slot and exchange, as are ``arcs``. See `all_exchanges`.
        owner: Each vertex's agent.
        agent: The agent of each internal exchange, and SHARED for the others.
        worth: By slot and exchange, what the whole exchange is worth to the owner of that slot's vertex.
        levels: For each objective, what each exchange adds. More is better.
        units: For each objective, what 1 stands for. It is negative if the objective is minimised.
        limits: For each end of each limit, what each exchange adds, and the least that a plan may total.
        alone_limits: For each limit with ``at_least = "alone"``, its agent and what each exchange adds.
    """

    def __init__(self, bound: Binding) -> None:
        rules, self.bound, self.size = bound.rules, bound, len(bound.pool.ids)
        if rules.max_coalition != 1:
            raise InputError("certificates do not cover side deals: leave out --max-coalition")
        self.vertices, self.arcs = all_exchanges(bound)
        self.everything, self.owner = np.arange(self.vertices.shape[1]), np.append(bound.pool.owner, NONE)
        owners = self.owner[self.vertices]
        self.agent = np.where(((owners == owners[0]) | (owners == NONE)).all(axis=0), owners[0], SHARED)
        self.worth = np.zeros_like(self.vertices)
        self._columns = {"count": (np.ones(len(bound.usable), dtype=np.int64), Fraction(1))}
        for agent, name in enumerate(bound.pool.agents):
            its = np.flatnonzero((owners == agent).any(axis=0))
            if rules.of(name).value in ("count", *bound.counted):
                values, _ = self._summed(*self._column(rules.of(name).value), its, owners[:, its] == agent)
            else:
                values, _ = _of_fractions([self._tallies[e].values[name] for e in its.tolist()])
            self.worth[:, its] += values * (owners[:, its] == agent)
        self.names = summed_objectives(rules)
        levels = [self._level(k) for k in range(len(self.names))]
        self.levels = [sense(name) * values for name, (values, _) in zip(self.names, levels, strict=True)]
        self.units = [sense(name) * unit for name, (_, unit) in zip(self.names, levels, strict=True)]
        self.limits: list[tuple[Ints, int]] = []
        self.alone_limits: list[tuple[int, Ints]] = []
        for limit in bound.limits:
            self._add_limit(limit)

    def _column(self, name: str) -> tuple[Ints, Fraction]:
        if name not in self._columns:
            counted = self.bound.counted[name]
            self._columns[name] = in_steps(np.where(counted, self.bound.pool.details.columns[name], 0))
        return self._columns[name]

    def _summed(
        self, by_arc: Ints, step: Fraction, which: Ints, slots: Flags | bool
    ) -> tuple[Ints, Fraction]:
        by_arc = exact(np.append(by_arc, 0), len(self.arcs) * int(abs(by_arc).max(initial=0)))
        return _in_units((by_arc[self.arcs[:, which]] * slots).sum(axis=0), step)

    @cached_property
    def _tallies(self) -> list[Tally]:
        """Values that are no sum over arcs come from the plain check of plans, one exchange at a time."""
        unlimited = copy.copy(self.bound)
        unlimited.limits = []
        return [tally(unlimited, (self.spelled(e),)) for e in self.everything.tolist()]

    def _level(self, k: int) -> tuple[Ints, Fraction]:
        objective = objective_under(self.bound.rules, self.names[k])
        if objective.column and not objective.plain:
            return self._summed(*self._column(objective.column), self.everything, True)
        return _of_fractions([each.levels[k] for each in self._tallies])

    def _add_limit(self, limit: Limit) -> None:
        pool, numbers = self.bound.pool, self.bound.limited[limit.sum]
        owned = np.array([limit.agent in (None, name) for name in pool.agents], dtype=int)[pool.owner]
        given, received = owned[pool.details.tail], owned[pool.details.head]
        factor = {"given": given, "received": received, "net": given - received}[limit.side or "received"]
        values, unit = self._summed(numbers.wholes * factor, numbers.step, self.everything, True)
        if limit.at_least == ALONE:
            self.alone_limits.append((pool.agents.index(limit.agent), values))
            limit = replace(limit, at_least=None)
        ends = zip((1, -1), limit.ends, strict=True)
        self.limits += [
            (sign * values, math.ceil(sign * end / unit)) for sign, end in ends if end is not None
        ]

    def spelled(self, exchange: int) -> Exchange:
        pool, vertices = self.bound.pool, [v for v in self.vertices[:, exchange].tolist() if v != NONE]
        first, *others = self.arcs[: len(vertices), exchange].tolist()
        donors = tuple(pool.details.donor_ids[pool.details.donor[a]] for a in (*others, first) if a != NONE)
        ids = tuple(pool.ids[v] for v in vertices)
        return Exchange("chain" if first == NONE else "cycle", ids, None if pool.donors is None else donors)

    def numbered(self, solution: Solution) -> Ints:
        """Where a plan names no donor, the best one gives. Raises an InputError if it is infeasible."""
        plan = []
        for exchange, choices in zip(solution, feasible(self.bound, solution), strict=True):
            vertices = [self.bound.pool.index[name] for name in exchange.vertices]
            first = vertices[0] if exchange.kind == "chain" else min(vertices)
            same = np.flatnonzero(self.vertices[0] == first)
            arcs = self.arcs[:, same]
            is_chosen = np.isin(arcs, [arc for each in choices for arc in each])
            same = same[(is_chosen == (arcs != NONE)).all(axis=0) & (is_chosen.sum(axis=0) == len(choices))]
            ranks = [self.worth[:, same].sum(axis=0), *(level[same] for level in reversed(self.levels))]
            plan.append(same[np.lexsort(-np.array(ranks))[0]])
        return np.array(plan, dtype=np.int64)

    def value_to(self, agent: int, exchanges: Ints) -> Ints:
        is_own = self.owner[self.vertices[:, exchanges]] == agent
        values: Ints = (self.worth[:, exchanges] * is_own).max(axis=0)
        return values

    def internal(self, agent: int) -> Ints:
        own: Ints = self.undominated[self.agent[self.undominated] == agent]
        return own

    @property
    def rows(self) -> list[Ints]:
        """The coefficients of every objective and limit."""
        return [*self.levels, *(row for row, _ in self.limits), *(row for _, row in self.alone_limits)]

    def keys(self, vertices: Ints) -> Ints:
        """One number for each set of vertices: they are its digits, in a base above them all."""
        largest = (self.size + 1) ** len(self.vertices)
        digits = exact(np.sort(vertices, axis=0)[::-1] + 1, largest)
        keys: Ints = exact([(self.size + 1) ** k for k in range(len(digits))], largest) @ digits
        return keys

    @cached_property
    def undominated(self) -> Ints:
        """The exchanges, less those that one on the same vertices matches in each row and for each agent."""
        worth = np.take_along_axis(self.worth, np.argsort(self.vertices, axis=0), axis=0)
        values = np.vstack([*self.rows, worth])
        keys, kept = self.keys(self.vertices), [self.everything[:0]]
        rest = np.lexsort(-values[::-1])
        rest = rest[np.argsort(keys[rest], kind="stable")]
        while len(rest):  # Keep the first that is left on each set, and drop those that beat it nowhere.
            is_first = np.append(True, keys[rest[1:]] != keys[rest[:-1]])
            kept.append(rest[is_first])
            rest = rest[(values[:, rest] > values[:, kept[-1][np.cumsum(is_first) - 1]]).any(axis=0)]
        return np.sort(np.concatenate(kept))
