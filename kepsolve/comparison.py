"""Several solves of one pool under one time limit: a plan with its price, and mechanisms side by side."""

import contextlib
import math
import time
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial

from kepsolve import games, mechanisms
from kepsolve.assessment import Assessment, Outcome, Price
from kepsolve.clock import Clock, OutOfTime
from kepsolve.pool import Pool
from kepsolve.problem import Problem
from kepsolve.results import Result
from kepsolve.rules import Method, Rules
from kepsolve.units import plain

COMPARED = ("social", "maxint", "maxrp")
# Under a limit the side questions get a short turn first, since the main solve may use all the rest.
# It lasts so many seconds a question plus a share of the limit, but never more than a quarter of it.
FIRST_TURN_SECONDS = 2.0
FIRST_TURN_SHARE = 0.05

Step = Callable[[Clock], bool]
"""Works until the clock runs out, and says whether its question is settled."""


def _seconds(clock: Clock) -> float | None:
    return clock.left if math.isfinite(clock.deadline) else None


class Inquiry:
    """The solves behind an `Assessment`. `so_far` is true at any moment, also after an interruption."""

    def __init__(self, problem: Problem, method: Method, *, compare: bool = False) -> None:
        self.problem, self.method, self.compare = problem, method, compare
        self.plans: dict[str, Result] = {}
        self.rejected: dict[str, Result] = {}
        self.withheld: dict[str, Result] = {}
        self.alone: dict[str, float | None] = dict.fromkeys(problem.pool.agents)
        self.doing = method.mechanism
        self._started = time.monotonic()

    @property
    def has_plan(self) -> bool:
        return self.method.mechanism in self.plans

    def run(self, time_limit: float | None = None) -> Assessment:
        """The main solve gets all of the limit but the first turn. What it leaves is shared out."""
        clock = Clock.after(time_limit)
        steps = self._side_questions()
        if time_limit is not None:
            turn = Clock.after(
                min(FIRST_TURN_SECONDS * len(steps) + FIRST_TURN_SHARE * time_limit, time_limit / 4)
            )
            steps = [step for step in steps if not (turn.left and step(turn))]
        self._solve(self.method.mechanism, clock)
        steps.insert(0, self._alone)
        for done, step in enumerate(steps):
            step(Clock.after(clock.left / (len(steps) - done)))
        assessment = self.so_far()
        assert assessment is not None
        return assessment

    def _side_questions(self) -> list[Step]:
        """Cheapest first, so that what they leave goes to those that need it."""
        others = [
            name for name in (COMPARED if self.compare else ("social",)) if name != self.method.mechanism
        ]
        solves: list[Step] = [partial(self._solve, name) for name in others]
        if not self.compare:
            return solves
        played: list[Step] = [self._reject, *(partial(self._withhold, name) for name in COMPARED)]
        return solves[:1] + played + solves[1:]

    def _method(self, name: str) -> Method:
        return (
            replace(self.method, mechanism=name) if name in (self.method.mechanism, "maxrp") else Method(name)
        )

    def _solve(self, name: str, clock: Clock) -> bool:
        def record(result: Result) -> None:
            if name == self.method.mechanism:
                # Enumeration is shared, and may have been paid for in the first turn.
                self.plans[name] = replace(result, seconds=time.monotonic() - self._started)
                self._alone(Clock.after(0), known_only=True)
            elif name not in self.plans or result.value >= self.plans[name].value:
                self.plans[name] = result

        self.doing = name
        result = mechanisms.run(self.problem, self._method(name), _seconds(clock), record)
        record(result)
        return result.status == "optimal"

    def _alone(self, clock: Clock, *, known_only: bool = False) -> bool:
        problem = self.problem
        if known_only and self.method.mechanism == "social":
            return False  # The other mechanisms have no plan before they know these values.
        for agent, name in enumerate(problem.pool.agents):
            if self.alone[name] is None:
                with contextlib.suppress(OutOfTime):
                    steps = problem.alone(agent, clock).value
                    self.alone[name] = plain(steps * problem.graph.agent_units.step)
        return None not in self.alone.values()

    def _reject(self, clock: Clock) -> bool:
        """Only ``social`` can be rejected, and only its proven plan is worth playing against."""
        if "social" not in self.plans or self.plans["social"].status != "optimal":
            return False
        self.doing = "social, all reject"
        plan, left = (
            self.plans["social"],
            games.rejection(self.problem, self._method("social"), self.problem.agents),
        )
        self.plans["social"] = replace(plan, rejection_proof=left.solution == plan.solution)
        self.rejected["social"] = left
        return True

    def _withhold(self, name: str, clock: Clock) -> bool:
        self.doing = f"{name}, all withhold"
        problem = self.problem
        self.withheld[name] = games.withholding(problem, self._method(name), problem.agents, _seconds(clock))
        return self.withheld[name].status == "optimal"

    def best(self, name: str) -> Result | None:
        """A mechanism's plan so far. No plan beats the social optimum, so that bound holds here too."""
        result, social = self.plans.get(name), self.plans.get("social")
        if result is None or social is None or social.bound >= result.bound:
            return result
        return replace(
            result, bound=social.bound, status="optimal" if result.value == social.bound else result.status
        )

    def _outcome(self, name: str, result: Result) -> Outcome:
        rejected = result if result.rejection_proof else self.rejected.get(name)
        return Outcome(result, rejected, self.withheld.get(name))

    def so_far(self) -> Assessment | None:
        """What is known by now, or None before the mechanism's first plan."""
        result, social = self.best(self.method.mechanism), self.plans.get("social")
        if result is None:
            return None
        price = Price.of(result, social) if social and result.rejection_proof else None
        outcomes = {name: self._outcome(name, plan) for name in COMPARED if (plan := self.best(name))}
        return Assessment(
            result, self.problem.rules, dict(self.alone), price, outcomes if self.compare else None
        )


def assess(
    pool: Pool,
    mechanism: str = "maxrp",
    *,
    max_cycle: int = 3,
    max_chain: int = 3,
    agent_value: str = "count",
    social_value: str = "count",
    shared_chains: bool = False,
    algorithm: str | None = None,
    tiebreak: bool = True,
    time_limit: float | None = None,
) -> Assessment:
    """Like `solve`, with what each agent could get alone and the price of rejection-proofness.

    ``time_limit`` is for all the solves together.
    """
    rules = Rules(max_cycle, max_chain, agent_value, social_value, shared_chains)
    return Inquiry(Problem(pool, rules), Method(mechanism, algorithm, tiebreak)).run(time_limit)


def compare(
    pool: Pool,
    *,
    max_cycle: int = 3,
    max_chain: int = 3,
    agent_value: str = "count",
    social_value: str = "count",
    shared_chains: bool = False,
    algorithm: str | None = None,
    tiebreak: bool = True,
    time_limit: float | None = None,
) -> Mapping[str, Outcome]:
    """The plans of ``social``, ``maxint`` and ``maxrp``, and what is left if all agents reject or withhold.

    ``time_limit`` is for all the solves together.
    """
    rules = Rules(max_cycle, max_chain, agent_value, social_value, shared_chains)
    inquiry = Inquiry(Problem(pool, rules), Method("maxrp", algorithm, tiebreak), compare=True)
    return inquiry.run(time_limit).comparison or {}
