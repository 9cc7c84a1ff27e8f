"""``social``: the best plan of all, whatever the agents make of it."""

import numpy as np

from kepsolve.exchanges.columns import Plan
from kepsolve.exchanges.measures import Measure, Received, Weighted, transplants
from kepsolve.mechanisms.engine import Admitted, Narrowing
from kepsolve.model.method import Method
from kepsolve.packing.goals import Record
from kepsolve.rejection.problem import Problem
from kepsolve.rejection.rkep import is_rejection_proof
from kepsolve.support.clock import Clock

RANDOM_STEPS = 100


def tie_break(problem: Problem, method: Method) -> list[Measure]:
    """What ranks the optima of ``social``, if anything."""
    graph = problem.graph
    if method.mechanism != "social" or method.ties is None:
        return []
    if method.ties == "random":
        draws = np.random.default_rng(method.seed).integers(RANDOM_STEPS, size=len(graph.head))
        return [Received(graph, np.append(draws, 0))]
    internal = transplants(graph, internal=True)
    return [internal if method.ties == "internal" else Weighted((1, transplants(graph)), (-1, internal))]


class Engine(Admitted):
    def start(self) -> None:
        incumbent = self.incumbent
        incumbent.offer(())
        incumbent.filling = self.problem.space(incumbent.clock)
        self._narrowing = Narrowing(incumbent.filling)
        incumbent.hedge()

    def improve(self, record: Record) -> None:
        self._narrowing.space(record.goal, record.clock).improve(record)

    def verdict(self, plan: Plan, clock: Clock) -> bool:
        problem, incumbent = self.problem, self.incumbent
        # With nothing shared and one kind of value, the social optimum is every agent's own optimum.
        if problem.is_aligned and (incumbent.level or incumbent.closed):
            return True
        return is_rejection_proof(problem, plan, clock)
