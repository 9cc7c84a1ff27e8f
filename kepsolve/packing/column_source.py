"""The exchanges that a plan is chosen from, whether they are listed beforehand or priced on demand."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import replace

from kepsolve.exchanges.columns import Columns, Plan
from kepsolve.exchanges.linear import LinearExpression, WeightedSum
from kepsolve.packing.subproblem import SideConstraint, SolveState, Subproblem
from kepsolve.support.arrays import Flags
from kepsolve.support.clock import Clock

MAX_BLEND = 10**6
"""The largest coefficient of an objective that blends two. An LP solver cannot rank by finer steps."""


class ColumnSource(ABC):
    """At the time limit its methods raise OutOfTime, and leave in the state what they had by then."""

    columns: Columns
    """All the exchanges if they are listed, and else some."""

    @property
    def listed(self) -> Columns | None:
        """All the exchanges, or None if they are priced."""
        return None

    @abstractmethod
    def solve(self, state: SolveState) -> None:
        """Find the optimum of the state's subproblem, and prove it."""

    @abstractmethod
    def round(self, state: SolveState, grain: int = 1) -> None:
        """Only bound the subproblem by its LP, and dive. Values count in multiples of ``grain``."""

    @abstractmethod
    def lp_bound(self, subproblem: Subproblem, clock: Clock) -> float: ...

    @abstractmethod
    def within(self, vertices: Flags) -> "ColumnSource":
        """The exchanges among the flagged vertices."""

    @abstractmethod
    def plus(self, columns: Columns) -> "ColumnSource":
        """With some further exchanges."""

    @abstractmethod
    def fixed_by_reduced_cost(self, subproblem: Subproblem, value: int, clock: Clock) -> "ColumnSource":
        """Fewer exchanges, which still make every plan of the subproblem that has at least this value."""

    @abstractmethod
    def greedy(
        self, ranking: Sequence[LinearExpression], clock: Clock, rows: Sequence[SideConstraint] = ()
    ) -> Plan:
        """Disjoint exchanges, taken one by one for as long as one fits.

        One is left out if it would worsen the ranking, break a row, or move further from a broken one.
        """

    @abstractmethod
    def afresh(self) -> "ColumnSource":
        """The same exchanges, for a solve whose result is not to depend on earlier ones."""

    def optimum(
        self, subproblem: Subproblem, clock: Clock, start: Plan = (), value: int = 0
    ) -> tuple[Plan, int]:
        """An optimal plan and its value. It is ``start``, of this ``value``, unless one is better."""
        state = SolveState(subproblem, clock, value)
        self.solve(state)
        return start if state.plan is None else state.plan, state.value

    def round_preferring(
        self, subproblem: Subproblem, state: SolveState, second: LinearExpression, most: int
    ) -> Plan | None:
        """A plan that beats the state and is high in ``second``, if a dive finds one.

        That expression totals 0 to ``most``. The state gets the LP's bound, but not the plan.
        """
        if (both := blend(subproblem.objective, second, most)) is None:
            return None
        grain = most + 1
        trial = SolveState(replace(subproblem, objective=both), state.clock, (state.value + 1) * grain - 1)
        trial.on_bound = lambda bound: state.update_bound(bound // grain)
        self.round(trial, grain)
        return trial.plan


def blend(first: LinearExpression, second: LinearExpression, most: int) -> LinearExpression | None:
    """One objective that ranks by the first expression, then by the second, which totals 0 to ``most``.

    None where its coefficients would be too large: then solve in two stages.
    """
    return None if 3 * first.unit * (most + 1) > MAX_BLEND else WeightedSum((most + 1, first), (1, second))
