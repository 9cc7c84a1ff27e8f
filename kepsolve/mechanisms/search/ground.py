"""What all searches on one pool share: its table of exchanges, and the deviations found so far."""

import copy
from weakref import WeakKeyDictionary

import numpy as np

from kepsolve.exchanges.columns import SHARED, Columns
from kepsolve.exchanges.measures import Measure
from kepsolve.mechanisms.search.deviations import Deviations
from kepsolve.mechanisms.search.lp import Effort
from kepsolve.mechanisms.search.replanning import Replanning
from kepsolve.mechanisms.search.table import reduce
from kepsolve.model.results import Statistics
from kepsolve.packing.goals import Goal
from kepsolve.packing.listed import Listed
from kepsolve.packing.relaxation import Relaxation
from kepsolve.rejection.problem import Problem
from kepsolve.support.arrays import Floats, Ints
from kepsolve.support.clock import Clock


class Ground:
    """A deviation gives cuts for every goal, so each search starts with those of all before it."""

    def __init__(
        self,
        problem: Problem,
        columns: Columns,
        statistics: Statistics,
        seed: int = 0,
        *,
        is_whole: bool = True,
    ) -> None:
        self.problem, self.statistics, self.is_whole = problem, statistics, is_whole
        self.columns, self.table = reduce(columns, problem.pool.owner, problem.levels)
        self.deviations = Deviations(problem, self.columns, self.table)
        self.replanning = Replanning(self.deviations)
        self.rng, self.effort = np.random.default_rng(seed), Effort()
        self.gain = self.columns.total_gain
        self.liking: Floats = np.where(self.columns.agent == SHARED, 0.6, 1.0) * self.gain
        self.top_gain = float(self.columns.gains.max(initial=1))
        self._values: WeakKeyDictionary[Measure, Ints] = WeakKeyDictionary()
        self._alive, self._held = np.arange(len(self.columns)), 0

    def heeding(self, agent: int) -> "Ground":
        """A relaxation, in which this agent alone may reject. Its plans are not rejection-proof."""
        ground, table = copy.copy(self), self.table
        is_own = table.owner[table.vertices[table.internal, 0]] == agent
        ground.table = table._replace(internal=table.internal[is_own])
        ground.deviations = Deviations(self.problem, self.columns, ground.table, agent)
        ground.replanning = Replanning(ground.deviations)
        return ground

    def values(self, measure: Measure) -> Ints:
        if measure not in self._values:
            self._values[measure] = measure.of(self.columns)
        return self._values[measure]

    def alive(self, goal: Goal, clock: Clock) -> Ints:
        """The columns that the reduced costs of the held levels leave. The others still make deviations."""
        while self._held < len(goal.held) and len(self._alive):
            measure, value = goal.held[self._held]
            program = Listed(self.columns[self._alive]).program(Goal(measure, goal.held[: self._held]))
            relaxation = Relaxation(program, clock)
            relaxation.solve()
            self._alive, self._held = self._alive[relaxation.survivors(value)], self._held + 1
        return self._alive
