"""Making a certificate for a result: one refutation for each question that the checker will ask."""

from collections.abc import Iterator
from functools import cached_property

from kepsolve.certificates.refutation import Implied, PlanExists, Refutation, plain_bound
from kepsolve.certificates.rejection_proof import Engine, refuted
from kepsolve.certificates.steps import line, vertex_sets
from kepsolve.checker.claims import Question, admission, better, plan_in
from kepsolve.checker.reading import FORMAT, VERSION
from kepsolve.checker.rejections import Rejections
from kepsolve.errors import KepsolveError
from kepsolve.exchanges.columns import Plan
from kepsolve.exchanges.function_values import graph_of
from kepsolve.exchanges.limit_rows import summed
from kepsolve.exchanges.linear import ArcSum
from kepsolve.model.limits import ALONE
from kepsolve.model.results import Result
from kepsolve.packing.subproblem import Subproblem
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
        return Problem(bound.pool, bound.rules, graph=graph_of(bound))

    @cached_property
    def _engine(self) -> Engine:
        return Engine(self._problem, self.program, self.rejections.acceptable)

    def _numbered(self, plan: Plan) -> Ints:
        return self.program.numbered(self._problem.solution(plan))

    def _maxint_rows(self, clock: Clock) -> Iterator[Implied]:
        """In an admitted plan, each agent's internal exchanges are its best alone."""
        program = self.program
        for agent in range(len(program.bound.pool.agents)):
            plan = (
                self._numbered(self._problem.alone(agent, clock).plan) if self._plan is None else self._plan
            )
            values, own = program.worth[0] * (program.agent == agent), plan[program.agent[plan] == agent]
            if values[own].any():
                yield ["alone", vertex_sets(program, own)], values, int(values[own].sum())

    def _limit_rows(self, clock: Clock) -> Iterator[Implied]:
        """Those of the limits with ``at_least = "alone"``."""
        limits = [limit for limit in self.program.bound.limits if limit.at_least == ALONE]
        for k, (agent, values) in enumerate(self.program.alone_limits):
            graph, source = self._problem.graph, self._problem.internal(agent, clock)
            total = ArcSum(graph, summed(graph, limits[k])[0])
            own = self._numbered(source.optimum(Subproblem(total), clock)[0])
            yield ["limit", k, vertex_sets(self.program, own)], values, int(values[own].sum())

    def _refuted(self, question: Question, clock: Clock) -> list[str]:
        """The lines of a refutation. Raises PlanExists or OutOfTime."""
        implied = [*self._limit_rows(clock)] if question.mechanism else []
        implied += self._maxint_rows(clock) if question.mechanism == "maxint" else ()
        if question.mechanism == "maxrp":
            return refuted(self._engine, question, implied, clock)
        tree = Refutation(self.program, question, implied, clock)
        for _ in tree.search():
            pass
        return tree.steps.lines

    def _certain(self, question: Question, clock: Clock) -> list[str] | None:
        """A refutation of what the result denies, or None if the time runs out."""
        try:
            return self._refuted(question, Clock.after(clock.left * FULL_PROOF_SHARE))
        except OutOfTime:
            return None
        except PlanExists:
            cause = f"the result says that {question.subject}, and that is false"
            raise KepsolveError(f"there is no certificate: {cause}") from None

    def _best_bound(self, earlier: list[int], low: int, clock: Clock) -> tuple[int, list[str]]:
        """Bisect for the lowest bound on the next objective, from ``low`` up, that can be proven in time."""

        def beyond(bound: int) -> Question:
            return better(self.rejections, self.result.mechanism, [*earlier, bound])

        exchanges = beyond(low).exchanges
        high = plain_bound(self.program, exchanges, self.program.levels[len(earlier)][exchanges])
        lines = self._refuted(beyond(high)._replace(mechanism=None), NO_LIMIT)
        clock = Clock.after(BOUND_SECONDS) if clock == NO_LIMIT else clock
        while low < high and clock.left:
            middle = (low + high) // 2
            try:
                high, lines = middle, self._refuted(beyond(middle), Clock.after(clock.left / 2))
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
            if proof := self._certain(question, clock):
                return "infeasible", [], proof
        lines = self._admission(clock)
        if self._plan is None:
            lowest = int(program.levels[0].min(initial=0)) * program.size
            bound, proof = self._best_bound([], lowest, clock)
            return "bound", [bound], proof
        values = [int(level[self._plan].sum()) for level in program.levels]
        for k, standing in enumerate(result.objectives):
            question = better(self.rejections, result.mechanism, values[: k + 1])
            is_solved = standing.value == standing.bound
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
