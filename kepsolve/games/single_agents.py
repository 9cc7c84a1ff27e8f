"""``maxrp`` with sets of one agent, as a side solve of ``maxrp`` with coalitions.

Its value shows what safety against side deals costs, its bound holds for the mechanism too, and its plan is
the best one to show when the mechanism has found none.
"""

from dataclasses import replace

from kepsolve import mechanisms
from kepsolve.games.failure import propose_keeping_plan
from kepsolve.model.method import Method
from kepsolve.model.objectives import sense
from kepsolve.model.results import Result
from kepsolve.problem import Problem
from kepsolve.rejection.side_deals import audited, without_side_deals
from kepsolve.support.clock import Clock

# The part of its time that the solve may use, where its plan is then to be audited for side deals.
SOLVE_PART = 0.7


def levels(result: Result) -> list[float]:
    """The values in the objectives, signed so that the higher list is the better."""
    return [sense(each.name) * each.value for each in result.objectives]


class SingleAgents:
    def __init__(self, problem: Problem, method: Method) -> None:
        self.problem, self.method, self._single = problem, method, without_side_deals(problem)
        self.result: Result | None = None

    def solve(self, main: Result | None, social: Result | None, clock: Clock) -> bool:
        """Returns whether it is settled. ``main`` and ``social`` are the other results so far."""
        if main and social and {main.status, social.status} == {"optimal"} and levels(main) == levels(social):
            self.result = main
            return True
        if self.result and not clock.left:
            return False
        may_be_shown = main is None or main.status == "time_limit"
        found = propose_keeping_plan(
            self._single, self.method, clock.left * (SOLVE_PART if may_be_shown else 1)
        )
        is_settled = found.status != "time_limit"
        if is_settled or not (self.result and self.result.is_complete) or _is_better(found, self.result):
            self.result = found = replace(found, rules=self.problem.rules)
            if may_be_shown:
                self.result = audited(self.problem, found, clock.extended(mechanisms.AUDIT_SECONDS))
        return is_settled

    def improve(self, main: Result) -> Result:
        """The mechanism's unfinished result, with this solve's bound, and with its plan if that is better."""
        single = self.result
        if main.status != "time_limit" or not (single and single.is_complete and single.rejection_proof):
            return main
        if single.coalition_proof and single.status == "optimal" and not main.by_credits:
            return replace(single, seconds=main.seconds, statistics=main.statistics)
        if main.coalition_proof:
            takes_plan = single.coalition_proof and (main.unserved or levels(single)[0] > levels(main)[0])
        else:
            shows_more = levels(single) == levels(main) and len(single.coalitions) > len(main.coalitions)
            takes_plan = (
                single.coalition_proof or not main.is_fallback or _is_better(single, main) or shows_more
            )
        shown = replace(single, is_fallback=not single.coalition_proof) if takes_plan else main
        if shown.unserved:
            return main
        bound = main.sense * min(main.sense * main.bound, main.sense * single.bound)
        bounds = [bound, *(each.bound for each in main.objectives[1:])]
        return replace(
            shown,
            status="time_limit",
            bound=bound,
            objectives=tuple(replace(o, bound=b) for o, b in zip(shown.objectives, bounds, strict=True)),
            seconds=main.seconds,
            statistics=main.statistics,
            by_credits=main.by_credits,
        )


def _is_better(complete: Result, other: Result) -> bool:
    return complete.is_complete and (bool(other.unserved) or levels(complete) > levels(other))
