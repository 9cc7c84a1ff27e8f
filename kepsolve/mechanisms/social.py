"""``social``: the highest social value, whatever the agents make of it."""

from kepsolve.exchanges.columns import SHARED
from kepsolve.mechanisms.incumbent import Incumbent
from kepsolve.model.method import Method
from kepsolve.packing import Program, maximise
from kepsolve.rejection.problem import Problem
from kepsolve.rejection.rkep import is_rejection_proof


def propose(problem: Problem, method: Method, incumbent: Incumbent) -> None:
    incumbent.offer((), rejection_proof=None)
    columns, rules = problem.columns, problem.rules
    best = maximise(Program(columns, columns.social), incumbent.clock)
    assert best.chosen is not None
    incumbent.offer(columns.plan(best.chosen), rejection_proof=None)
    incumbent.tighten(best.bound)
    # With nothing shared and one kind of value, the social optimum is every agent's own optimum.
    aligned = rules.agent_value == rules.social_value and not (columns.agent == SHARED).any()
    incumbent.rejection_proof = (aligned and best.proven) or is_rejection_proof(
        problem, incumbent.plan, incumbent.clock.extended(0.5)
    )
