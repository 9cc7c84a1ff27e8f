"""Making a certificate for a result: one refutation for each question that the checker will ask."""

from functools import cached_property
from typing import Any

import numpy as np

from kepsolve.certificates.refutation import PlanExists, Refutation
from kepsolve.certificates.rejection_proof import Engine, refuted
from kepsolve.certificates.steps import line
from kepsolve.checker.claims import Question, admission, better, plan_in
from kepsolve.checker.listing import NONE
from kepsolve.checker.reading import FORMAT, VERSION
from kepsolve.checker.rejections import Rejections
from kepsolve.errors import KepsolveError
from kepsolve.exchanges.graph import Graph
from kepsolve.model.results import Result
from kepsolve.problem import Problem
from kepsolve.support.arrays import Ints
from kepsolve.support.clock import NO_LIMIT, Clock, OutOfTime

FULL_PROOF_SHARE = 0.85
"""The share of the time that is left which a full proof may take. The rest is for a weaker bound."""
BOUND_SECONDS = 10.0
"""Without a time limit, the bound of a plan that is not known to be optimal gets so long."""


class Certifier:
    def __init__(self, rejections: Rejections, result: Result) -> None:
        self.rejections, self.program, self.result = rejections, rejections.program, result
        self._plan: Ints | None = None
        """The result's plan, once it is proven to be admitted."""

    @cached_property
    def _problem(self) -> Problem:
        bound = self.program.bound
        return Problem(bound.pool, bound.rules, graph=Graph(bound))

    @cached_property
    def _engine(self) -> Engine:
        return Engine(self._problem, self.program, self.rejections.acceptable)

    def _alone(self, clock: Clock) -> list[tuple[list[Any], Ints, int]]:
        """The rows of ``maxint``. In an admitted plan, each agent's internal exchanges are its best alone."""
        program, rows = self.program, []
        for agent in range(len(program.bound.pool.agents)):
            if (plan := self._plan) is None:
                plan = program.numbered(self._problem.solution(self._problem.alone(agent, clock).plan))
            values, own = program.worth[0] * (program.agent == agent), plan[program.agent[plan] == agent]
            members = [[v for v in each if v != NONE] for each in program.vertices[:, own].T.tolist()]
            if values[own].any():
                rows.append((["alone", members], values, int(values[own].sum())))
        return rows

    def _refuted(self, question: Question, clock: Clock, *, has_objective: bool = True) -> list[str]:
        """The lines of a refutation. Raises PlanExists or OutOfTime."""
        if question.mechanism == "maxrp":
            return refuted(self._engine, question, clock, has_objective=has_objective)
        implied = self._alone(clock) if question.mechanism == "maxint" else []
        tree = Refutation(self.program, question, clock, implied, has_objective=has_objective)
        for _ in tree.search():
            pass
        return tree.steps.lines

    def _certain(self, question: Question, clock: Clock, *, has_objective: bool = True) -> list[str] | None:
        """A refutation of what the result denies, or None if the time runs out."""
        try:
            return self._refuted(
                question, Clock.after(clock.left * FULL_PROOF_SHARE), has_objective=has_objective
            )
        except OutOfTime:
            return None
        except PlanExists:
            cause = f"the result says that {question.subject}, and that is false"
            raise KepsolveError(f"there is no certificate: {cause}") from None

    def _best_bound(self, earlier: list[int], low: int, clock: Clock) -> tuple[int, list[str]]:
        """Bisect for the lowest bound on the next objective, from ``low`` up, that can be proven in time."""
        program, mechanism = self.program, self.result.mechanism
        best, exchanges = (
            np.zeros(program.size, dtype=np.int64),
            better(self.rejections, mechanism, []).exchanges,
        )
        np.maximum.at(best, program.vertices[0, exchanges], program.levels[len(earlier)][exchanges])
        high = int(best.sum())  # This one takes no LP.
        lines = self._refuted(
            better(self.rejections, mechanism, [*earlier, high])._replace(mechanism="social"), NO_LIMIT
        )
        clock = Clock.after(BOUND_SECONDS) if clock == NO_LIMIT else clock
        while low < high and clock.left:
            middle = (low + high) // 2
            try:
                question = better(self.rejections, mechanism, [*earlier, middle])
                high, lines = middle, self._refuted(question, Clock.after(clock.left / 2))
            except (OutOfTime, PlanExists):
                low = middle + 1
        return high, lines

    def _admission(self, clock: Clock) -> list[str]:
        result, lines = self.result, []
        if result.is_complete and (result.mechanism == "social" or result.rejection_proof):
            plan = plan_in(self.program, result.solution)
            for question in admission(self.program, result.mechanism, plan):
                if (proof := self._certain(question, clock)) is None:
                    return []
                lines += proof
            self._plan = plan
        return lines

    def _proof(self, clock: Clock) -> tuple[str, list[int], list[str]]:
        """The claim, the bounds and the steps."""
        program, result = self.program, self.result
        if result.status == "infeasible":
            question = better(self.rejections, result.mechanism, [])
            if proof := self._certain(question, clock, has_objective=False):
                return "infeasible", [], proof
        lines = self._admission(clock)
        if self._plan is None:
            lowest = int(program.levels[0].min(initial=0)) * program.size
            bound, proof = self._best_bound([], lowest, clock)
            return "bound", [bound], proof
        values = [int(level[self._plan].sum()) for level in program.levels]
        for k, standing in enumerate(result.objectives):
            question, is_solved = (
                better(self.rejections, result.mechanism, values[: k + 1]),
                standing.value == standing.bound,
            )
            if not is_solved or (proof := self._certain(question, clock)) is None:
                bound, proof = self._best_bound(values[:k], values[k] + is_solved, clock)
                if bound > values[k]:
                    return "admitted", [*values[:k], bound], lines + proof
            lines += proof
        return "optimal", values, lines

    def text(self, clock: Clock) -> bytes:
        """The whole certificate. What is not proven in time, it does not claim."""
        claim, bounds, lines = self._proof(clock)
        header = {"format": FORMAT, "version": VERSION, "mechanism": self.result.mechanism, "claim": claim}
        header |= {"bounds": bounds, "vertices": self.program.bound.pool.ids}
        return "".join([line(header), *lines]).encode()
