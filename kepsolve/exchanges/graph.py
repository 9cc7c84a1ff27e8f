"""A pool's arcs under the rules, with whole-number values, laid out for array operations."""

from collections.abc import Callable, Iterable
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from kepsolve.exchanges.chances import Chances
from kepsolve.exchanges.columns import NONE, SHARED, Columns, Path
from kepsolve.model.binding import Binding
from kepsolve.model.objectives import CERTAIN, EXPECTED, UNKNOWN_AGE, objective, sense
from kepsolve.model.rules import is_expected, objective_under, refusal
from kepsolve.model.whole_numbers import MAX_STEPS, in_steps
from kepsolve.support.arrays import Flags, Ints
from kepsolve.support.text import show


class Valuation(NamedTuple):
    """Agents' values that belong to whole exchanges, and are no sum over arcs.

    ``gains(vertices, arcs)`` gives, for each exchange and slot, what the exchange adds there for the owner
    of that slot's vertex. Each lies between 0 and the ``upper`` value of the slot's arc.
    """

    gains: Callable[[Ints, Ints], Ints]
    upper: Ints


class Graph:
    """Arcs are the donors' arcs, numbered as in the pool's details. Tables by arc or vertex that exchanges
    index have a spare last entry for NONE.

    ``gain[a]`` is what arc a is worth to the owner of its head, in that agent's ``agent_steps``. It is only
    an upper bound with a ``valuation``, and into the vertices whose owner ``values_expected``.

    A vertex is in no cycle above its ``cycle_limit``, and in no
    chain of more vertices than its ``chain_limit``. ``chances`` is None unless some objective or agent
    values expected transplants.
    """

    def __init__(
        self, binding: Binding, valuation: Valuation | None = None, *, drop_arcs: bool = True
    ) -> None:
        """With ``drop_arcs``, arcs that another donor's arc dominates are left out (see `useful`)."""
        self.binding, self.pool, self.rules = binding, binding.pool, binding.rules
        pool, details = self.pool, self.pool.details
        self.size = len(pool.ids)
        self.tail, self.head = details.tail, details.head
        self.owner: Ints = np.append(pool.owner, NONE).astype(np.int32)
        self.is_internal: Flags = self.owner[self.tail] == self.owner[self.head]
        self._values = {"count": (np.append(np.ones(len(self.head), dtype=np.int64), 0), Fraction(1))}
        own = [self.rules.of(name) for name in pool.agents]
        self.chances: Chances | None = None
        if binding.failure and EXPECTED in (*self.rules.objectives, *(each.value for each in own)):
            self.chances = Chances(binding.failure)
            self._values[EXPECTED] = self.chances.upper, Fraction(1, CERTAIN)
        self.cycle_limit = self._by_vertex([each.max_cycle for each in own])
        self.chain_limit = self._by_vertex([each.max_chain + 1 for each in own])
        self.agent_steps = [self.values(each.value)[1] for each in own]
        self.gain = np.zeros(len(self.head) + 1, dtype=np.int32)
        for column in {each.value for each in own}:
            arcs = np.flatnonzero(np.array([each.value == column for each in own])[self.owner[self.head]])
            self.gain[arcs] = self.values(column)[0][arcs]
        expecting = [valuation is None and is_expected(self.rules, each.value) for each in own]
        self.values_expected: Flags = np.array([*expecting, False])[self.owner]
        self._valuation, self.is_additive = valuation, valuation is None and not any(expecting)
        self.gain = self.gain if valuation is None else valuation.upper
        needs_ages = any(objective(name).needs_ages for name in self.rules.objectives)
        self.drops_arcs = (
            drop_arcs and valuation is None and not needs_ages and len(self.head) > len(pool.head)
        )

    def __getstate__(self) -> dict[str, Any]:
        """Another process makes the large table of ways for itself."""
        return {name: value for name, value in vars(self).items() if name != "way"}

    def _by_vertex(self, limits: list[int]) -> Ints:
        return np.array([*(min(limit, self.size) for limit in limits), self.size], dtype=np.int32)[self.owner]

    def values(self, column: str) -> tuple[Ints, Fraction]:
        """A column that the rules use, or ``count``, by arc and in whole steps, and the size of a step.

        For expected transplants these are upper bounds.
        """
        if column not in self._values:
            counted, steps = self.binding.counted[column], np.zeros(len(self.head) + 1, dtype=np.int64)
            steps[:-1][counted], step = in_steps(self.pool.details.columns[column][counted])
            self._values[column] = steps, step
        return self._values[column]

    @cached_property
    def limited(self) -> dict[str, tuple[Ints, Fraction]]:
        """As `values`, for each column that a limit sums. These may be negative."""
        found = {}
        for column, numbers in self.binding.limited.items():
            divisor = int(np.gcd.reduce(abs(numbers.wholes), initial=0)) or 1
            steps = numbers.wholes // divisor
            if abs(steps).max(initial=0) > MAX_STEPS:
                number = 1 + [limit["sum"] for limit in self.rules.limits].index(column)
                cause = (
                    f"uses {show(column)}, whose numbers span more than nine digits: round them in [columns]"
                )
                raise refusal(self.rules, ("limits", str(number), "sum"), cause)
            found[column] = np.append(steps, 0).astype(np.int32), divisor * numbers.step
        return found

    @cached_property
    def useful(self) -> Ints:
        """The usable arcs, less those that another donor of the same pair matches in every value.

        Swapping that donor in changes no vertex and no back-arc, and worsens no objective and no agent's
        value. It also leaves each limit's total as it is. That assumes values that are sums over arcs or
        expected transplants, which a safer arc cannot lower, and that any other side rows are
        `is_by_vertex`. Otherwise, as where the donors' ages count, every arc stays.
        """
        arcs = np.flatnonzero(self.binding.usable)
        if not self.drops_arcs:
            return arcs
        ranked = [(sense(name), objective_under(self.rules, name).column) for name in self.rules.objectives]
        columns = [self.gain, *(sign * self.values(column)[0] for sign, column in ranked if column)]
        columns += [sign * steps for steps, _ in self.limited.values() for sign in (1, -1)]
        columns += [self.chances.rank] if self.chances else []
        values = np.array(columns)[:, arcs]
        ends = self.tail[arcs].astype(np.int64) * self.size + self.head[arcs]
        dominated = np.zeros(len(arcs), dtype=bool)
        for distance in range(1, len(arcs)):
            if not len(first := np.flatnonzero(ends[:-distance] == ends[distance:])):
                break
            as_good = (values[:, first] >= values[:, first + distance]).all(axis=0)
            no_better = (values[:, first] <= values[:, first + distance]).all(axis=0)
            dominated[first[as_good] + distance] = True
            dominated[first[no_better & ~as_good]] = True
        return arcs[~dominated]

    @cached_property
    def way(self) -> Ints:
        """``way[u, v]`` is 1 + the place in `useful` of the first arc from u to v, or 0 if there is none."""
        way = np.zeros((self.size + 1, self.size + 1), dtype=np.int32)
        first = np.flatnonzero(self.parallel)
        way[self.tail[self.useful[first]], self.head[self.useful[first]]] = first + 1
        return way

    @cached_property
    def parallel(self) -> Ints:
        """For the first useful arc between two vertices, how many there are. For the others, 0."""
        ends = self.tail[self.useful].astype(np.int64) * self.size + self.head[self.useful]
        first = np.flatnonzero(np.diff(ends, prepend=-1))
        counts = np.zeros(len(ends), dtype=np.int32)
        counts[first] = np.diff(first, append=len(ends))
        return counts

    @cached_property
    def is_uniform(self) -> bool:
        """Whether every exchange has the programme's limits, whoever is in it."""
        rules, most = self.rules, self.rules.max_agents or self.size
        same = all(rules.of(name)[:2] == (rules.max_cycle, rules.max_chain) for name in rules.agents)
        return same and most >= len(self.pool.agents)

    @cached_property
    def giving_age(self) -> Ints:
        return np.append(self.binding.ages[self.pool.details.donor], UNKNOWN_AGE)

    @cached_property
    def donors_ages(self) -> Ints:
        """A row for each vertex, padded with UNKNOWN_AGE."""
        vertex = self.pool.details.donor_vertex
        order = np.argsort(vertex, kind="stable")
        place = np.arange(len(order)) - vertex[order].searchsorted(vertex[order])
        ages = np.full((self.size + 1, int(place.max(initial=0)) + 1), UNKNOWN_AGE)
        ages[vertex[order], place] = self.binding.ages[order]
        return ages

    def columns(self, vertices: Ints, arcs: Ints) -> Columns:
        """Columns for whole exchanges."""
        first = self.owner[vertices[:, 0]]
        internal = np.ones(len(vertices), dtype=bool)
        for slot in vertices.T[1:]:
            internal &= (self.owner[slot] == first) | (slot == NONE)
        whole = np.full(len(vertices), NONE, dtype=np.int32)
        agent = np.where(internal, first, SHARED)
        return Columns(vertices, arcs, self._gains(vertices, arcs), agent, whole, whole)

    def _gains(self, vertices: Ints, arcs: Ints) -> Ints:
        if self._valuation is not None:
            return self._valuation.gains(vertices, arcs)
        if self.chances is None or self.is_additive:
            return self.gain[arcs]
        return np.where(self.values_expected[vertices], self.chances.of(arcs), self.gain[arcs])

    def tabulate(self, plan: Iterable[Path]) -> Columns:
        """Columns for a few given exchanges, in their order."""
        paths = list(plan)
        width = max([2, *(len(path.arcs) for path in paths)])
        rows = [part + (NONE,) * (width - len(part)) for path in paths for part in path]
        both = np.array(rows, dtype=np.int32).reshape(len(paths), 2, width)
        return self.columns(both[:, 0], both[:, 1])
