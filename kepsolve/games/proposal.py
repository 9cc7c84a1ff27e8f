"""A mechanism's whole answer under one time limit: its plan, any alternatives, and what a repair gives up."""

from kepsolve import mechanisms
from kepsolve.errors import InputError
from kepsolve.games.alternatives import Alternatives
from kepsolve.games.failure import SolverError, failed, propose_keeping_plan, solver_errors
from kepsolve.games.own import OwnMechanism, Proposer, propose
from kepsolve.games.repair import described, explained
from kepsolve.mechanisms.incumbent import Listener
from kepsolve.model.method import Method
from kepsolve.model.repairs import Repaired
from kepsolve.model.results import Result
from kepsolve.problem import Problem
from kepsolve.support.clock import Clock


def proposal(
    problem: Problem,
    proposer: Proposer,
    clock: Clock,
    listener: Listener | None = None,
    alternatives: int = 0,
) -> Result:
    """The ``listener`` hears only of the first plan. A `SolverError` carries all that was found before it."""
    if alternatives and isinstance(proposer, OwnMechanism):
        raise InputError("alternatives need maxrp, maxint or social: a function gives only one plan")
    others = Alternatives(
        problem, alternatives, lambda part, turn, told: propose(part, proposer, turn.left, told)
    )
    report = listener and (lambda result: listener(described(problem, result)))
    try:
        first = propose_keeping_plan(problem, proposer, others.clock_of_first_plan(clock).left, report)
    except SolverError as error:
        error.result = error.result and described(problem, error.result)
        raise
    result = described(problem, first)
    try:
        with solver_errors():
            if isinstance(result, Repaired) and result.given_up and clock.left:
                turn = Clock.after(clock.left / (1 + alternatives))
                result = explained(
                    problem, result, mechanisms.run(problem, Method("social"), turn.left), turn
                )
            others.search(first, clock)
    except SolverError as error:
        error.result = failed(described(problem, others.added_to(result)), error)
        raise
    return described(problem, others.added_to(result))
