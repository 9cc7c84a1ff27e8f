"""A round with credits whose best plan so far can be shown at any moment."""

from collections.abc import Callable
from dataclasses import replace

from kepsolve.credits.choice import choose
from kepsolve.credits.ledger import Credits
from kepsolve.credits.sharing import Shares
from kepsolve.games.side_by_side import Assessor
from kepsolve.model.method import Method
from kepsolve.model.plan_in_context import Assessment
from kepsolve.model.results import Result
from kepsolve.rejection.problem import Problem
from kepsolve.support.clock import Clock


class RoundAssessor(Assessor):
    """An `Assessor` whose plan is the optimal one that is closest to the ``fair`` shares plus the credits."""

    def __init__(self, problem: Problem, method: Method, credits: Credits, fair: Shares) -> None:
        self._fair = fair
        super().__init__(problem, method)
        self.credits = credits
        self.interrupted = False
        self._settled = self._ended = False

    def _propose(self, name: str, clock: Clock, listener: Callable[[Result], None]) -> Result:
        if name != self.method.mechanism:
            return super()._propose(name, clock, listener)
        result = choose(
            self.problem, self.method, self._fair, self.credits.of(self.problem.pool.agents), clock, listener
        )
        self._settled, self._ended = result.status != "time_limit", True
        return result

    def run(self, time_limit: float | None = None) -> Assessment:
        clock = Clock.after(time_limit)
        try:
            return super().run(time_limit)
        finally:
            self.interrupted = not self._ended and clock.left > 0  # Broken off, and not by the limit.

    def so_far(self) -> Assessment | None:
        """The plan is not called optimal before the choice among the optimal plans is proven too."""
        assessment = super().so_far()
        if assessment is None or self._settled:
            return assessment
        return replace(assessment, result=replace(assessment.result, status="time_limit"))
