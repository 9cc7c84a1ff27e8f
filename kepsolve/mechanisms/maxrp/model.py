"""The presolved model that the tree and the heuristics work on. It does not change during a search."""

from collections.abc import Sequence
from weakref import WeakKeyDictionary

import numpy as np

from kepsolve.exchanges.columns import SHARED, Columns, Path
from kepsolve.exchanges.linear import LinearExpression
from kepsolve.mechanisms.maxrp.presolve import presolve
from kepsolve.packing.fixing import HeldFixing
from kepsolve.packing.listed import ListedColumns
from kepsolve.packing.subproblem import SolveState
from kepsolve.problem import Problem
from kepsolve.support.arrays import Floats, Ints

SHARED_PERTURBATION = 0.6
"""The perturbation counts a shared exchange at this share of its value to the agents."""


class SearchModel:
    """
    Attributes:
        columns: The exchanges that presolve left. A *column* is a place in these.
        table: The same, in the form that compiled loops read.
        expressions: Those that presolve compared. The model serves subproblems that have no others, but for
            those that are `is_by_vertex`.
        is_complete: Whether it was made from all exchanges. If not, its bounds prove nothing.
        agents_value: By column, the sum of all agents' values.
        perturbation: By column, how much the agents like it. LPs lean that way to find accepted plans sooner.
    """

    def __init__(
        self,
        problem: Problem,
        columns: Columns,
        expressions: Sequence[LinearExpression],
        *,
        is_complete: bool,
    ) -> None:
        self.problem, self.expressions, self.is_complete = problem, expressions, is_complete
        self.columns, self.table = presolve(columns, problem.pool.owner, expressions)
        self.agents_value = self.columns.total_gain
        self.perturbation: Floats = (
            np.where(self.columns.agent == SHARED, SHARED_PERTURBATION, 1.0) * self.agents_value
        )
        self.top_gain = float(self.columns.gains.max(initial=1))
        self.listed = ListedColumns(self.columns, problem.parameters)
        self._fixing = HeldFixing(self.listed, problem.constraints)
        self._values: WeakKeyDictionary[LinearExpression, Ints] = WeakKeyDictionary()

    def values(self, expression: LinearExpression) -> Ints:
        """The expression's coefficient of each column."""
        if expression not in self._values:
            self._values[expression] = expression.of(self.columns)
        return self._values[expression]

    def usable(self, state: SolveState) -> ListedColumns:
        """The columns that can be in a plan of the state. The others can still be in a deviation."""
        return self._fixing.source(state.subproblem, state.clock)

    def on_vertices_of(self, path: Path, columns: Ints) -> Ints:
        """Those of the columns that use just the vertices of this exchange."""
        inside = (self.table.vertices[columns][:, :, None] == np.array(path.vertices)).any(axis=2).sum(axis=1)
        twins: Ints = columns[(inside == len(path.vertices)) & (self.columns.size[columns] == inside)]
        return twins
