"""Why a mechanism cannot serve the required recipients: one feasibility problem for each possible cause."""

import contextlib

from kepsolve.exchanges.columns import covered
from kepsolve.mechanisms.base import MechanismSolver
from kepsolve.model.results import Cause, Unserved
from kepsolve.packing.column_source import ColumnSource
from kepsolve.packing.subproblem import SolveState, Subproblem
from kepsolve.support.clock import OutOfTime


def explain(solver: MechanismSolver, mechanism: Cause) -> tuple[Unserved, ...]:
    """The recipients left out by a plan that serves the most. Without them, the rest can be served.

    ``mechanism`` is the cause where the pool has a plan, but the mechanism admits none.
    """
    problem, incumbent = solver.problem, solver.incumbent
    if incumbent.plan is None:
        return ()  # The side constraints cannot be met, whoever is served.
    served, source = covered(incumbent.plan, problem.graph.size), problem.source()

    def can(plans: MechanismSolver | ColumnSource, recipients: list[int]) -> bool:
        subproblem = Subproblem(problem.serving(recipients), constraints=problem.constraints)
        plans.solve(state := SolveState(subproblem, incumbent.clock, len(recipients) - 1, len(recipients)))
        return state.plan is not None

    def why(v: int) -> tuple[Cause, bool]:
        if not can(source, [v]):
            return "pool", True
        if not can(solver, [v]):
            return mechanism, True
        return (mechanism if can(source, [v, *(u for u in problem.required if served[u])]) else "pool"), False

    causes: dict[int, tuple[Cause, bool]] = {
        v: ("time_limit", False) for v in problem.required if not served[v]
    }
    with contextlib.suppress(OutOfTime):
        for v in causes:
            causes[v] = why(v)
    return tuple(Unserved(problem.pool.ids[v], *cause) for v, cause in causes.items())
