"""What a mechanism provides: a first plan, and the best plan that it admits for any subproblem."""

from abc import ABC, abstractmethod
from typing import Self

from kepsolve.exchanges.columns import Plan
from kepsolve.mechanisms.incumbent import Incumbent
from kepsolve.model.method import Method
from kepsolve.packing.subproblem import SolveState
from kepsolve.problem import Problem
from kepsolve.rejection.rkep import is_rejection_proof
from kepsolve.support.clock import Clock


class MechanismSolver(ABC):
    """Optimises over the plans that one mechanism admits.

    An admitted plan must stay so when an exchange is added to it, because the incumbent fills plans up.
    """

    is_rejection_proof = False
    """Whether every plan that it admits is. If not, its plan is audited."""

    def __init__(self, problem: Problem, method: Method, incumbent: Incumbent) -> None:
        self.problem, self.method, self.incumbent, self.log = problem, method, incumbent, incumbent.log
        incumbent.rejection_proof = self.is_rejection_proof or None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.log.summary()

    @abstractmethod
    def start(self) -> None:
        """Hand the incumbent a quick first plan. It is refused if it breaks a side constraint."""

    @abstractmethod
    def solve(self, state: SolveState) -> None:
        """Add solutions and update the bound until the state is solved, or raise OutOfTime."""

    def verdict(self, plan: Plan, clock: Clock) -> bool:
        """Whether an admitted plan is rejection-proof. Raises OutOfTime."""
        return self.is_rejection_proof or is_rejection_proof(self.problem, plan, clock)
