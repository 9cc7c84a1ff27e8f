"""Running a mechanism: lexicographic optimisation of the ranked objectives, one subproblem for each.

Each mechanism is a module with a class ``Solver``, which finds the best plan that it admits for any
subproblem. This module drives it from one objective to the next, and turns its plan into a `Result`.
"""

import contextlib
from collections.abc import Sequence
from dataclasses import replace
from importlib import import_module

from kepsolve.errors import KepsolveError
from kepsolve.exchanges.linear import LinearExpression
from kepsolve.mechanisms.base import MechanismSolver
from kepsolve.mechanisms.checking import checked
from kepsolve.mechanisms.conflict import smallest_conflict
from kepsolve.mechanisms.incumbent import Incumbent, Listener
from kepsolve.mechanisms.infeasibility import explain
from kepsolve.mechanisms.ties import tie_break
from kepsolve.model.method import MECHANISMS, Method
from kepsolve.model.results import Cause, Conflict, Result, Status, Unserved
from kepsolve.problem import Problem
from kepsolve.rejection.side_deals import audited, without_side_deals
from kepsolve.support.clock import NO_LIMIT, Clock, OutOfTime

# The search for the side deals that block a plan may go on for so long after the time limit.
AUDIT_SECONDS = 0.7
_CAUSES: dict[str, Cause] = {"maxint": "maxint", "maxrp": "rejection-proofness"}


def solver_for(
    problem: Problem,
    method: Method,
    clock: Clock,
    listener: Listener | None = None,
    further: Sequence[LinearExpression] = (),
    depth: int | None = None,
) -> MechanismSolver:
    """Use it in a ``with`` block, which ends its processes. The last arguments are the `Incumbent`'s."""
    incumbent = Incumbent(problem, method.mechanism, clock, listener, further, depth)
    solver: MechanismSolver = import_module(MECHANISMS[method.mechanism]).Solver(problem, method, incumbent)
    return solver


def _status(solver: MechanismSolver) -> Status | None:
    """Move past the objectives that are solved. Returns None at one that is not."""
    incumbent = solver.incumbent
    wanted = len(solver.problem.required) * solver.method.insist
    while incumbent.is_solved:
        if incumbent.plan is None or (wanted and incumbent.values[0] < wanted):
            return "infeasible"
        if not incumbent.advance():
            return "optimal"
    return None


def optimise(solver: MechanismSolver) -> Status:
    """Solve the incumbent's objectives in turn, for as long as there is time."""
    incumbent = solver.incumbent
    with contextlib.suppress(OutOfTime):
        solver.start()
        while (status := _status(solver)) is None:
            solver.solve(incumbent)
            if not incumbent.is_solved:
                raise KepsolveError(f"internal error: {incumbent.mechanism} stopped without a proof")
        return status
    if incumbent.clock == NO_LIMIT:
        raise KepsolveError(f"{incumbent.mechanism} stopped without a proof, though it had no time limit")
    # Another process may have ended the proof while this one was in its last step.
    return _status(solver) or "time_limit"


def _why_infeasible(solver: MechanismSolver) -> tuple[tuple[Unserved, ...], Conflict | None]:
    """Coalitions are the cause only if some rejection-proof plan meets the rules."""
    problem, method, incumbent = solver.problem, solver.method, solver.incumbent
    has_only_limits = len(problem.constraints) == sum(map(len, problem.limit_rows.values()))
    cause = _CAUSES.get(method.mechanism, "pool")
    if incumbent.plan is None and not has_only_limits:
        return (), None  # The caller's own side constraints may be the cause.
    if incumbent.heeds_coalitions:
        anything = [] if problem.required else [problem.serving([])]
        with solver_for(without_side_deals(problem), method, incumbent.clock, None, anything, 0) as single:
            if (status := optimise(single)) == "infeasible":
                return _why_infeasible(single)
        cause = "coalitions" if status == "optimal" else "time_limit"
    if problem.rules.limits and has_only_limits:
        return (), smallest_conflict(solver, cause)
    if incumbent.plan is None:
        return (), Conflict((), (), "coalitions", True)
    return explain(solver, cause), None


def conclude(solver: MechanismSolver, status: Status) -> Result:
    """The result: the plan filled up and audited, or the cause of there being none."""
    incumbent = solver.incumbent
    if status == "infeasible":
        unserved, conflict = _why_infeasible(solver)
        return replace(
            checked(solver.problem, incumbent.mechanism, ()),
            status=status,
            limits=(),
            unserved=unserved,
            conflict=conflict,
            seconds=incumbent.result(status).seconds,
            statistics=replace(incumbent.statistics),
        )
    if incumbent.plan is not None:
        with contextlib.suppress(OutOfTime):
            incumbent.add_solution(incumbent.plan)  # A first plan may not have been filled up yet.
            incumbent.rejection_proof = solver.verdict(incumbent.plan, incumbent.clock.extended(0.5))
    return audited(solver.problem, incumbent.result(status), incumbent.clock.extended(AUDIT_SECONDS))


def run(
    problem: Problem, method: Method, time_limit: float | None = None, on_progress: Listener | None = None
) -> Result:
    """The mechanism's plan: optimal, or the best that it had at the time limit."""
    clock = Clock.after(time_limit)
    if method in problem.results:
        return problem.results[method]
    with solver_for(problem, method, clock, on_progress, tie_break(problem, method)) as solver:
        result = conclude(solver, optimise(solver))
    if result.status != "time_limit" and not result.unchecked_coalitions:
        problem.results[method] = result
    return result
