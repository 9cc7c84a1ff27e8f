"""Several solves of one pool under one time limit: a plan with its price, and mechanisms side by side."""

import contextlib
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial

from kepsolve import mechanisms
from kepsolve.games import strategies
from kepsolve.games.alternatives import Alternatives
from kepsolve.games.failure import SolverError, failed, keeping_last_plan, solver_errors
from kepsolve.games.membership import Membership
from kepsolve.games.own import OwnMechanism, propose
from kepsolve.games.repair import RepairProblem, described, explained
from kepsolve.games.single_agents import SingleAgents, levels
from kepsolve.model.method import COMPARED, Method
from kepsolve.model.plan_in_context import Assessment, Outcome, Price
from kepsolve.model.repairs import Repaired
from kepsolve.model.results import Result
from kepsolve.model.whole_numbers import plain
from kepsolve.problem import Problem
from kepsolve.rejection.side_deals import without_side_deals
from kepsolve.support.clock import Clock, OutOfTime

# Under a limit the side questions get a short turn first, since the main solve may use all the rest.
# It lasts so many seconds a question plus a share of the limit, but never more than a quarter of it.
FIRST_TURN_SECONDS = 2.0
FIRST_TURN_SHARE = 0.05

Step = Callable[[Clock], bool]
"""Works until the clock runs out, and says whether its question is settled."""


def _rank(result: Result) -> tuple[float, ...]:
    is_own = result.has_plan, not result.is_fallback
    return result.status != "time_limit", *is_own, -len(result.unserved), *levels(result)


def _meets_its_bounds(result: Result) -> bool:
    is_open = result.status == "time_limit" and result.is_complete
    return is_open and all(each.value == each.bound for each in result.objectives)


def outcome_of(problem: Problem, mechanism: OwnMechanism, clock: Clock) -> Outcome:
    result = propose(problem, mechanism, clock.left)
    rejected = None if result.rejection_proof is None else strategies.all_reject(problem, result)
    withheld = strategies.withholding(problem, mechanism, problem.agents, clock.left) if clock.left else None
    return Outcome(result, result if result.rejection_proof else rejected, withheld)


class Assessor:
    """The solves behind an `Assessment`. `so_far` is true at any moment, also after an interruption."""

    def __init__(
        self,
        problem: Problem,
        method: Method,
        *,
        compare: bool = False,
        alternatives: int = 0,
        membership: Membership | None = None,
    ) -> None:
        """With a ``membership``, the ``problem`` must be that one's."""
        self.problem, self.method, self.compare = problem, method, compare
        self.others = Alternatives(problem, alternatives, self._alternative)
        self.membership, self._single = membership or Membership(problem), SingleAgents(problem, method)
        self._explained: Repaired | None = None
        self.plans: dict[str, Result] = {}
        self.rejected: dict[str, Result] = {}
        self.withheld: dict[str, Result] = {}
        self.alone: dict[str, float | None] = dict.fromkeys(problem.pool.agents)
        self.doing = method.mechanism
        self.error: SolverError | None = None
        """The first failure of a solver."""
        self._is_interrupted = False
        self._started = time.monotonic()

    @property
    def has_plan(self) -> bool:
        return self.method.mechanism in self.plans

    @property
    def unsolved_agents(self) -> list[str]:
        """Those whose best plan alone is not known yet."""
        return [name for i, name in enumerate(self.problem.pool.agents) if not self.problem.knows_alone(i)]

    def run(self, time_limit: float | None = None) -> Assessment:
        """The main solve gets all of the limit but the first turn. What it leaves is shared out.

        Raises a `SolverError` at once if the main solve fails. If a side question fails, the other solves
        still run, and the error is raised after them.
        """
        clock = Clock.after(time_limit)
        steps = self._side_questions()
        if time_limit is not None:
            turn = Clock.after(
                min(FIRST_TURN_SECONDS * len(steps) + FIRST_TURN_SHARE * time_limit, time_limit / 4)
            )
            steps = [step for step in steps if not (turn.left and self._attempt(step, turn))]
        main = self.method.mechanism
        self._attempt(partial(self._solve, main), self.others.clock_of_first_plan(clock))
        has_failed = main not in self.plans or self.plans[main].status == "failed"
        steps = [] if has_failed else [self._alone, *steps, *self._last_questions()]
        for done, step in enumerate(steps):
            self._attempt(step, Clock.after(clock.left / (len(steps) - done)))
        assessment = self.conclusion()
        if self.error:
            self.error.result = assessment.result if assessment else None
            raise self.error
        assert assessment is not None
        return assessment

    def expect_interruption(self) -> None:
        """From now on an error is no failure: compiled code can turn an interruption into any exception."""
        self._is_interrupted = True

    def _attempt(self, step: Step, clock: Clock) -> bool:
        """Take a step, and say whether it is over: settled, or failed and not worth another try."""
        try:
            with solver_errors():
                return step(clock)
        except SolverError as error:
            if self._is_interrupted:
                raise
            self.error = self.error or error
            return True

    def _side_questions(self) -> list[Step]:
        """Cheapest first, so that what they leave goes to those that need it."""
        others = [
            name for name in (COMPARED if self.compare else ("social",)) if name != self.method.mechanism
        ]
        solves: list[Step] = [partial(self._solve, name) for name in others]
        if self.method.mechanism == "maxrp" and self.problem.rules.max_coalition != 1:
            solves[1:1] = [self._solve_for_single_agents]
        if self.compare:
            solves[1:1] = [self._reject, *(partial(self._withhold, name) for name in COMPARED)]
        return solves + self.membership.steps(self.method)

    def _solve_for_single_agents(self, clock: Clock) -> bool:
        self.doing = "maxrp against single agents"
        return self._single.solve(self.plans.get("maxrp"), self.plans.get("social"), clock)

    def _last_questions(self) -> list[Step]:
        """Those that need the mechanism's plan."""
        explain: list[Step] = [self._explain] if isinstance(self.problem, RepairProblem) else []
        return explain + [self._find_alternatives] * bool(self.others.wanted)

    def _explain(self, clock: Clock) -> bool:
        result = described(self.problem, self.plans[self.method.mechanism])
        if isinstance(result, Repaired) and result.given_up:
            self._explained = explained(self.problem, result, self.plans.get("social"), clock)
        return True

    def _find_alternatives(self, clock: Clock) -> bool:
        self.doing = "alternatives"
        self.others.search(self.plans[self.method.mechanism], clock)
        return True

    def _alternative(self, problem: Problem, clock: Clock, listener: Callable[[Result], None]) -> Result:
        return mechanisms.run(problem, self.method, clock.left, listener)

    def _method(self, name: str) -> Method:
        return replace(self.method, mechanism=name)

    def _solve(self, name: str, clock: Clock) -> bool:
        def record(result: Result) -> None:
            if name == self.method.mechanism:
                # Enumeration is shared, and may have been paid for in the first turn.
                self.plans[name] = replace(result, seconds=time.monotonic() - self._started)
                self._alone(Clock.after(0), known_only=True)
            elif name not in self.plans or _rank(result) >= _rank(self.plans[name]):
                self.plans[name] = result

        self.doing = name
        try:
            result = keeping_last_plan(self.problem, partial(self._propose, name, clock), record)
        except SolverError as error:
            if error.result and not self._is_interrupted:
                self.plans[name] = error.result
            raise
        record(result)
        return result.status != "time_limit"

    def _propose(self, name: str, clock: Clock, listener: Callable[[Result], None]) -> Result:
        is_shown = self.compare or name == self.method.mechanism  # Else it needs no audit for side deals.
        problem = self.problem if is_shown else without_side_deals(self.problem)
        return mechanisms.run(problem, self._method(name), clock.left, listener)

    def _alone(self, clock: Clock, *, known_only: bool = False) -> bool:
        problem = self.problem
        for agent, name in enumerate(problem.pool.agents):
            if self.alone[name] is None and (problem.knows_alone(agent) or not known_only):
                with contextlib.suppress(OutOfTime):
                    steps = problem.alone(agent, clock).value
                    self.alone[name] = plain(steps * problem.graph.agent_steps[agent])
        return None not in self.alone.values()

    def _reject(self, clock: Clock) -> bool:
        """Only ``social`` can be rejected, and only its proven plan is worth playing against."""
        if "social" not in self.plans or self.plans["social"].status != "optimal":
            return False
        self.doing = "social, all reject"
        plan, left = (
            self.plans["social"],
            strategies.rejection(self.problem, self._method("social"), self.problem.agents),
        )
        self.plans["social"] = replace(plan, rejection_proof=left.solution == plan.solution)
        self.rejected["social"] = left
        return True

    def _withhold(self, name: str, clock: Clock) -> bool:
        self.doing = f"{name}, all withhold"
        problem = self.problem
        self.withheld[name] = strategies.withholding(problem, self._method(name), problem.agents, clock.left)
        return self.withheld[name].status != "time_limit"

    def best(self, name: str) -> Result | None:
        """A mechanism's plan so far. No plan beats the social optimum, so that bound holds here too."""
        result, social = self.plans.get(name), self.plans.get("social")
        if result and name == self.method.mechanism:
            result = self._single.improve(result)
        if result and name == "social" and self.method.ties is None and _meets_its_bounds(result):
            result = replace(result, status="optimal")  # It was cut off only in the audit that follows.
        if (
            result is None
            or social is None
            or not (result.has_plan and social.is_complete)
            or result.unserved
        ):
            return result
        if social.sense * social.bound >= result.sense * result.bound:
            return result
        first, *later = result.objectives
        is_admitted = result.rejection_proof and not (result.failure or result.is_fallback)
        proven = is_admitted and result.value == social.bound and not (later or self.method.ties)
        return replace(
            result,
            bound=social.bound,
            objectives=(replace(first, bound=social.bound), *later),
            status="optimal" if proven else result.status,
        )

    def _outcome(self, name: str, result: Result) -> Outcome:
        rejected = result if result.rejection_proof else self.rejected.get(name)
        return Outcome(result, rejected, self.withheld.get(name))

    def so_far(self) -> Assessment | None:
        """What is known by now, or None before the mechanism's first plan."""
        result, social = self.best(self.method.mechanism), self.plans.get("social")
        if result is None:
            return None
        price = Price.of(result, social) if social and result.rejection_proof and result.is_complete else None
        outcomes = {name: self._outcome(name, plan) for name in COMPARED if (plan := self.best(name))}
        result = described(self.problem, self.others.added_to(result))
        if isinstance(result, Repaired) and (known := self._explained):
            result = replace(result, given_up=known.given_up, social_standing=known.social_standing)
        comparison, single = outcomes if self.compare else None, self._single.result
        return self.membership.added_to(
            Assessment(result, self.problem.rules, dict(self.alone), price, comparison, social, single)
        )

    def conclusion(self) -> Assessment | None:
        """Like `so_far`, but if any solve has failed, the mechanism's plan has the status ``failed``."""
        assessment = self.so_far()
        if assessment is None or self.error is None or assessment.result.status == "infeasible":
            return assessment
        result, outcomes = failed(assessment.result, self.error), assessment.comparison
        if outcomes:
            outcomes = {**outcomes, result.mechanism: self._outcome(result.mechanism, result)}
        return replace(assessment, result=result, comparison=outcomes)
