"""The exchanges that a plan is chosen from. They are listed, or priced as they are needed."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import replace

from kepsolve.exchanges.columns import Columns, Plan
from kepsolve.exchanges.measures import Measure, Weighted
from kepsolve.packing.goals import Goal, Record
from kepsolve.support.arrays import Flags
from kepsolve.support.clock import Clock

MAX_BLEND = 10**6


class Space(ABC):
    """Its methods raise OutOfTime, and leave in the record what they had by then."""

    columns: Columns
    """All the exchanges if they are listed, and else some."""

    @abstractmethod
    def improve(self, record: Record) -> None:
        """Close the record."""

    @abstractmethod
    def round(self, record: Record, grain: int = 1) -> None:
        """Only bound the goal by its LP, and round that. Values count in whole multiples of ``grain``."""

    @abstractmethod
    def bound(self, goal: Goal, clock: Clock) -> float:
        """That of the goal's LP."""

    @abstractmethod
    def within(self, vertices: Flags) -> "Space":
        """The exchanges among the flagged vertices."""

    @abstractmethod
    def plus(self, columns: Columns) -> "Space":
        """With some further exchanges."""

    @abstractmethod
    def narrowed(self, goal: Goal, value: int, clock: Clock) -> "Space":
        """Fewer exchanges, which still make every plan that meets the goal with this value."""

    @abstractmethod
    def greedy(self, ranking: Sequence[Measure], clock: Clock) -> Plan:
        """Disjoint exchanges that leave room for no other, but for those that would worsen the ranking."""

    def afresh(self) -> "Space":
        """The same exchanges, for a solve that is not to depend on earlier ones."""
        return self

    def optimum(self, goal: Goal, clock: Clock, start: Plan = (), value: int = 0) -> tuple[Plan, int]:
        """An optimal plan and its value. It is ``start``, of this ``value``, unless one is better."""
        record = Record(goal, clock, value)
        self.improve(record)
        return start if record.plan is None else record.plan, record.value

    def dive(self, goal: Goal, record: Record, second: Measure, ceiling: int) -> Plan | None:
        """A plan for the goal that beats the record and is high in ``second``, if rounding finds one.

        That measure totals 0 to ``ceiling``. The record gets the LP's bound, but not the plan.
        """
        if (both := blend(goal.objective, second, ceiling)) is None:
            return None
        grain = ceiling + 1
        trial = Record(replace(goal, objective=both), record.clock, (record.value + 1) * grain - 1)
        trial.on_bound = lambda bound: record.tighten(bound // grain)
        self.round(trial, grain)
        return trial.plan


def blend(first: Measure, second: Measure, ceiling: int) -> Measure | None:
    """One objective that ranks by the first measure, then by the second, which totals 0 to ``ceiling``.

    None where its numbers would be too large to solve exactly: then solve in two stages.
    """
    return None if 3 * first.unit * (ceiling + 1) > MAX_BLEND else Weighted((ceiling + 1, first), (1, second))
