"""Objectives and agents' values that are functions of the user's.

Each function is called once for every exchange of the pool, before anything is solved. The solvers then look
its numbers up, so they never run the user's code.
"""

import warnings
from collections.abc import Sequence
from fractions import Fraction
from itertools import count

import numpy as np

from kepsolve.errors import InputError, InputWarning, KepsolveError
from kepsolve.exchanges import listing
from kepsolve.exchanges.columns import NONE, Columns
from kepsolve.exchanges.graph import Graph, Valuation
from kepsolve.exchanges.linear import AgentValue, Level, UpperBound
from kepsolve.exchanges.naming import exchange_of
from kepsolve.model.binding import Binding
from kepsolve.model.results import Exchange
from kepsolve.model.rules import value_functions
from kepsolve.model.value_functions import DECIMALS, ValueFunction, in_millionths
from kepsolve.model.whole_numbers import MAX_STEPS
from kepsolve.support.arrays import Floats, Ints
from kepsolve.support.clock import NO_LIMIT

MAX_EXCHANGES = 600_000
CALLED_TWICE = 20
"""For so many exchanges a function is called again, to see that it gives the same number."""


class ListedGraph(Graph):
    """A graph with a list of all its ``exchanges``, one for each choice of donors."""

    def __init__(self, binding: Binding, purpose: str) -> None:
        """``purpose`` starts the refusal of a pool that has too many."""
        super().__init__(binding, drop_arcs=False)
        scope = listing.Scope(self, np.ones(self.size, dtype=bool))
        try:
            chains = listing.chains(scope, MAX_EXCHANGES, NO_LIMIT)
            cycles = listing.cycles(scope, MAX_EXCHANGES - len(chains), NO_LIMIT)
        except listing.TooMany:
            raise InputError(
                f"{purpose} every exchange, and this pool has too many to list (the limit is "
                f"{MAX_EXCHANGES:,}): lower max_cycle or max_chain"
            ) from None
        self.exchanges = Columns.join([cycles, chains])

    def values(self, column: str) -> tuple[Ints, Fraction]:
        """A function has no values by arc, so the count stands in for it."""
        return super().values("count" if isinstance(column, ValueFunction) else column)

    def spelled(self) -> list[Exchange]:
        return [exchange_of(self, path) for path in self.exchanges.paths(np.arange(len(self.exchanges)))]


class FunctionGraph(ListedGraph):
    """The graph for rules with functions.

    Attributes:
        objectives: For each objective that is a function, each exchange's value in steps, and the step.
        ndd_gain: By arc from a non-directed donor, the most that a chain along it is worth to that donor's
            owner, where the owner has no recipient in it.
    """

    def __init__(self, binding: Binding) -> None:
        super().__init__(binding, f"{value_functions(binding.rules)[0]} has to be called for")
        self._index_exchanges()
        spelled = self.spelled()
        self.objectives = {
            name: self._steps(name, spelled, [None] * len(spelled))
            for name in self.rules.objectives
            if isinstance(name, ValueFunction)
        }
        self.ndd_gain: Floats = np.zeros(len(self.head) + 1)
        wanted = [self.rules.of(name).value for name in self.pool.agents]
        if functions := [each for each in dict.fromkeys(wanted) if isinstance(each, ValueFunction)]:
            self._slot_gains = self.exchanges.gains.copy()
            for function in functions:
                self._add_gains(function, [i for i, own in enumerate(wanted) if own == function], spelled)
            self._use_slot_gains()

    def _index_exchanges(self) -> None:
        """An exchange is known by its arcs, so the sum of a random key for each arc finds it."""
        for seed in count():
            keys = np.random.default_rng(seed).integers(1 << 56, size=len(self.head))
            self._keys: Ints = np.append(keys, 0)
            sums = self._keys[self.exchanges.arcs].sum(axis=1)
            self._sums, self._rows = np.unique(sums, return_index=True)
            if len(self._sums) == len(sums):
                return

    def rows_of(self, arcs: Ints) -> Ints:
        """The places in ``exchanges`` of the exchanges with these arcs."""
        sums = self._keys[arcs].sum(axis=1)
        places = self._sums.searchsorted(sums)
        if (places == len(self._sums)).any() or (self._sums[places] != sums).any():
            raise KepsolveError("internal error: a function's value was asked of no exchange of the pool")
        rows: Ints = self._rows[places]
        return rows

    def _steps(
        self, function: ValueFunction, exchanges: Sequence[Exchange], agents: Sequence[str | None]
    ) -> tuple[Ints, Fraction]:
        """The function's number for each exchange and its agent, as whole multiples of their common step."""
        cases = list(zip(exchanges, agents, strict=True))
        numbers = [function.number(self.pool, *case) for case in cases]
        for k in range(0, len(cases), len(cases) // CALLED_TWICE + 1):
            if (again := function.number(self.pool, *cases[k])) != numbers[k]:
                raise InputError(
                    f"{function} gives {numbers[k]:.15g} and then {again:.15g} for the {exchanges[k]}: "
                    "it must give the same number each time"
                )
        wholes = np.array(list(map(in_millionths, numbers)), dtype=np.int64)
        divisor = int(np.gcd.reduce(wholes, initial=0)) or 10**DECIMALS
        if (largest := int(abs(wholes).max(initial=0))) > divisor * MAX_STEPS:
            raise InputError(
                f"{function} gives numbers of up to {largest / 10**DECIMALS:.15g} in steps of "
                f"{divisor / 10**DECIMALS:g}, and only nine digits can be compared exactly: round them"
            )
        if not np.allclose(wholes / 10**DECIMALS, numbers, rtol=1e-12, atol=1e-15):
            warnings.warn(
                f"the numbers of {function} were rounded to {DECIMALS} decimals; the result is exact for the "
                "rounded numbers",
                InputWarning,
                stacklevel=2,
            )
        return wholes // divisor, Fraction(divisor, 10**DECIMALS)

    def _add_gains(self, function: ValueFunction, agents: list[int], spelled: Sequence[Exchange]) -> None:
        """An agent's whole value of an exchange goes to its last slot, a recipient's if it has one there."""
        owners = self.owner[self.exchanges.vertices]
        is_last = np.isin(owners, agents)
        self._slot_gains[is_last] = 0
        for slot in range(owners.shape[1]):
            is_last[:, slot] &= (owners[:, slot + 1 :] != owners[:, [slot]]).all(axis=1)
        rows, slots = np.nonzero(is_last)
        names = [self.pool.agents[i] for i in owners[rows, slots].tolist()]
        self._slot_gains[rows, slots], step = self._steps(
            function, [spelled[j] for j in rows.tolist()], names
        )
        for agent in agents:
            self.agent_steps[agent] = step

    def _use_slot_gains(self) -> None:
        arcs, upper = self.exchanges.arcs, np.zeros(len(self.head) + 1, dtype=np.int32)
        np.maximum.at(upper, arcs, self._slot_gains)
        upper[NONE] = 0
        is_chain = arcs[:, 0] == NONE
        np.maximum.at(self.ndd_gain, arcs[is_chain, 1], self._slot_gains[is_chain, 0])
        self.gain, self._valuation = upper, Valuation(self._looked_up_gains, upper)
        self.is_additive, self.values_expected = False, np.zeros_like(self.values_expected)

    def _looked_up_gains(self, vertices: Ints, arcs: Ints) -> Ints:
        gains = self._slot_gains[self.rows_of(arcs), : arcs.shape[1]]
        return np.pad(gains, ((0, 0), (0, arcs.shape[1] - gains.shape[1])))


class _FunctionLevel(Level):
    graph: FunctionGraph

    def __init__(self, graph: FunctionGraph, function: ValueFunction) -> None:
        super().__init__(graph, function)
        self._function = function
        self._values, self.step = graph.objectives[function]

    def __reduce__(self) -> tuple[object, ...]:
        return _FunctionLevel, (self.graph, self._function)

    def of(self, columns: Columns) -> Ints:
        values: Ints = self._values[self.graph.rows_of(columns.arcs)]
        return values

    def add_upper_bound(self, bound: UpperBound, factor: float) -> None:
        """Each arc gets the largest equal share of any exchange that uses it."""
        arcs, shares = self.graph.exchanges.arcs, np.zeros(len(bound.arcs) + 1)
        np.maximum.at(shares, arcs, (factor * self._values / (arcs != NONE).sum(axis=1))[:, None])
        bound.arcs += shares[:-1]


class _FunctionGain(AgentValue):
    graph: FunctionGraph

    def add_upper_bound(self, bound: UpperBound, factor: float) -> None:
        super().add_upper_bound(bound, factor)
        assert self.recipients is not None
        bound.arcs += max(factor, 0) * self.graph.ndd_gain[:-1] * self.recipients[self.graph.tail]


def graph_of(binding: Binding) -> Graph:
    return FunctionGraph(binding) if value_functions(binding.rules) else Graph(binding)


def level_of(graph: Graph, name: str) -> Level:
    if isinstance(graph, FunctionGraph) and isinstance(name, ValueFunction):
        return _FunctionLevel(graph, name)
    return Level(graph, name)


def gain_of(graph: Graph, agent: int) -> AgentValue:
    return _FunctionGain(graph, agent) if isinstance(graph, FunctionGraph) else AgentValue(graph, agent)
