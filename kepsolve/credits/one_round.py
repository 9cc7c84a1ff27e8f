"""One round with credits: the search for its plan, which can be stopped at any time, and its settlement."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace

from kepsolve.credits import performed
from kepsolve.credits.choice import choose
from kepsolve.credits.ledger.balances import Credits, Settlement
from kepsolve.credits.ledger.booking import fingerprint, transplants_of
from kepsolve.credits.share_rules import Shares
from kepsolve.games.side_by_side import Assessor
from kepsolve.model.method import Method
from kepsolve.model.plan_in_context import Assessment
from kepsolve.model.results import Exchange, Result
from kepsolve.problem import Problem
from kepsolve.support.clock import Clock


def settlement(
    problem: Problem, solution: Sequence[Exchange], rule: str, fair: Shares, credits: Credits
) -> Settlement:
    """Settle ``credits`` on the exchanges that took place. ``fair`` are the pool's shares under ``rule``."""
    pool = problem.pool
    performed.check(performed.binding(problem), tuple(solution))
    received = Counter(int(pool.owner[pool.index[head]]) for each in solution for _, head in each.arcs)
    sums = Settlement.of(credits, pool.agents, fair, [received[agent] for agent in problem.agents])
    return replace(sums, pool=fingerprint(problem.pool), rule=rule, transplants=transplants_of(solution))


class RoundAssessor(Assessor):
    """An `Assessor` whose plan is the optimal one that is closest to the ``fair`` shares plus the credits."""

    def __init__(
        self, problem: Problem, method: Method, credits: Credits, fair: Shares, alternatives: int = 0
    ) -> None:
        self._fair = fair
        super().__init__(problem, method, alternatives=alternatives)
        self.credits = credits
        self.interrupted = False
        """Whether Ctrl-C, and not the time limit, ended the search for the plan."""
        self.had_no_choice = False
        """Whether it is shown that the objectives left the credits no choice."""
        self._choice_proven = self._ended = False

    def _note_no_choice(self) -> None:
        self.had_no_choice = True

    def _propose(self, name: str, clock: Clock, listener: Callable[[Result], None]) -> Result:
        if name != self.method.mechanism:
            return super()._propose(name, clock, listener)
        credits = self.credits.of(self.problem.pool.agents)
        result = choose(self.problem, self.method, self._fair, credits, clock, listener, self._note_no_choice)
        self._choice_proven, self._ended = result.status != "time_limit", True
        return result

    def _alternative(self, problem: Problem, clock: Clock, listener: Callable[[Result], None]) -> Result:
        return choose(problem, self.method, self._fair, self.credits.of(problem.pool.agents), clock, listener)

    def run(self, time_limit: float | None = None) -> Assessment:
        clock = Clock.after(time_limit)
        try:
            return super().run(time_limit)
        finally:
            self.interrupted = not self._ended and clock.left > 0

    def so_far(self) -> Assessment | None:
        """The plan is not called optimal before the choice among the optimal plans is proven too."""
        assessment = super().so_far()
        if assessment is None or self._choice_proven:
            return assessment
        return replace(assessment, result=replace(assessment.result, status="time_limit"))
