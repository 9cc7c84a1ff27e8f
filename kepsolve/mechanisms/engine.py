"""What a mechanism provides: a first plan, and the best plan that it admits for any goal."""

from abc import ABC, abstractmethod
from contextlib import ExitStack

from kepsolve.exchanges.columns import Plan
from kepsolve.mechanisms.incumbent import Incumbent
from kepsolve.model.method import Method
from kepsolve.packing.goals import Goal, Record
from kepsolve.packing.space import Space
from kepsolve.rejection.problem import Problem
from kepsolve.rejection.rkep import is_rejection_proof
from kepsolve.support.clock import Clock


class Admitted(ABC):
    """The plans that a mechanism admits. The ``held`` rows of its goals may only grow from call to call."""

    is_rejection_proof = False
    """Whether every plan that it admits is. If not, its plan is audited."""

    def __init__(self, problem: Problem, method: Method, incumbent: Incumbent) -> None:
        self.problem, self.method, self.incumbent = problem, method, incumbent
        incumbent.rejection_proof = self.is_rejection_proof or None

    def __enter__(self) -> None:
        self.resources = ExitStack()

    def __exit__(self, *_: object) -> None:
        self.resources.close()

    @abstractmethod
    def start(self) -> None:
        """Offer the incumbent a first plan."""

    @abstractmethod
    def improve(self, record: Record) -> None:
        """Close a record, or raise OutOfTime."""

    def verdict(self, plan: Plan, clock: Clock) -> bool:
        """Whether an admitted plan is rejection-proof. Raises OutOfTime."""
        return self.is_rejection_proof or is_rejection_proof(self.problem, plan, clock)


class Narrowing:
    """Exchanges that get fewer with each level that is held, by the reduced costs of that level's LP.

    That LP admits every plan that the mechanism does, so no exchange of an optimal plan is lost.
    """

    def __init__(self, space: Space, skip: int = 0) -> None:
        self._space, self._done = space, skip

    def space(self, goal: Goal, clock: Clock) -> Space:
        while self._done < len(goal.held):
            measure, value = goal.held[self._done]
            self._space = self._space.narrowed(Goal(measure, goal.held[: self._done]), value, clock)
            self._done += 1
        return self._space
