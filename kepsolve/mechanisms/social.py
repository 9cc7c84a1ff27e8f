"""``social``: the best plan of all, whatever the agents make of it. Each objective is one packing program."""

import numpy as np

from kepsolve.exchanges.columns import Plan
from kepsolve.exchanges.linear import ArcSum, LinearExpression, WeightedSum, transplants
from kepsolve.mechanisms.base import MechanismSolver
from kepsolve.model.method import Method
from kepsolve.packing.fixing import HeldFixing
from kepsolve.packing.subproblem import SolveState
from kepsolve.problem import Problem
from kepsolve.support.clock import Clock

RANDOM_STEPS = 100
"""A random tie-break gives each arc a whole weight below this."""


def tie_break(problem: Problem, method: Method) -> list[LinearExpression]:
    """What ranks the optima of ``social``, if anything."""
    graph = problem.graph
    if method.mechanism != "social" or method.ties is None:
        return []
    if method.ties == "random":
        draws = np.random.default_rng(method.seed).integers(RANDOM_STEPS, size=len(graph.head))
        return [ArcSum(graph, np.append(draws, 0))]
    internal = transplants(graph, internal=True)
    return [internal if method.ties == "internal" else WeightedSum((1, transplants(graph)), (-1, internal))]


class Solver(MechanismSolver):
    def start(self) -> None:
        problem, incumbent = self.problem, self.incumbent
        incumbent.add_solution(())
        incumbent.filling = source = problem.source(incumbent.clock, incumbent.ranking)
        self._fixing = HeldFixing(source, problem.constraints)
        self.log.route("packing program", source.listed)
        if not problem.is_small:  # The time may run out before the first LP is rounded.
            incumbent.add_solution(())

    def solve(self, state: SolveState) -> None:
        with self.log.running("proof", "packing program"):
            self._fixing.source(state.subproblem, state.clock).solve(state)

    def verdict(self, plan: Plan, clock: Clock) -> bool:
        is_optimal = self.incumbent.level or self.incumbent.is_solved
        return bool(is_optimal and self.problem.is_aligned) or super().verdict(plan, clock)
