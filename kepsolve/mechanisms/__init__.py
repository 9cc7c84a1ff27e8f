"""Running a mechanism. Each one is a module with an ``Engine``, which solves one level after another."""

import contextlib
from collections.abc import Sequence
from dataclasses import replace
from importlib import import_module

from kepsolve.errors import KepsolveError
from kepsolve.exchanges.measures import Measure
from kepsolve.mechanisms.engine import Admitted
from kepsolve.mechanisms.incumbent import Incumbent, Listener, checked
from kepsolve.mechanisms.social import tie_break
from kepsolve.mechanisms.unserved import explain
from kepsolve.model.method import MECHANISMS, Method
from kepsolve.model.results import Result, Status
from kepsolve.rejection.problem import Problem
from kepsolve.support.clock import NO_LIMIT, Clock, OutOfTime


def engine_for(
    problem: Problem,
    method: Method,
    clock: Clock,
    listener: Listener | None = None,
    further: Sequence[Measure] = (),
) -> Admitted:
    incumbent = Incumbent(problem, method.mechanism, clock, listener, further)
    engine: Admitted = import_module(MECHANISMS[method.mechanism]).Engine(problem, method, incumbent)
    return engine


def _settled(engine: Admitted) -> Status | None:
    """Go past the levels that are closed. None at one that is open."""
    incumbent = engine.incumbent
    wanted = len(engine.problem.required) * engine.method.insist
    while incumbent.closed:
        if wanted and incumbent.values[0] < wanted:
            return "infeasible"
        if not incumbent.advance():
            return "optimal"
    return None


def optimise(engine: Admitted) -> Status:
    """Close the incumbent's levels in turn, for as long as there is time."""
    incumbent = engine.incumbent
    with contextlib.suppress(OutOfTime), engine:
        engine.start()
        while (status := _settled(engine)) is None:
            engine.improve(incumbent)
            if not incumbent.closed:
                raise KepsolveError(f"internal error: {incumbent.mechanism} stopped without a proof")
        return status
    if incumbent.clock == NO_LIMIT:
        raise KepsolveError(f"{incumbent.mechanism} stopped without a proof, though it had no time limit")
    # Another process may have ended the proof while this one was in its last step.
    return _settled(engine) or "time_limit"


def conclude(engine: Admitted, status: Status) -> Result:
    incumbent = engine.incumbent
    if status == "infeasible":
        unserved, whole = explain(engine), incumbent.result(status)
        nothing = checked(engine.problem, incumbent.mechanism, ())
        return replace(
            nothing, status=status, unserved=unserved, seconds=whole.seconds, statistics=whole.statistics
        )
    if incumbent.plan is not None:
        incumbent.offer(incumbent.plan)  # A first plan may not have been filled up yet.
        with contextlib.suppress(OutOfTime):
            incumbent.rejection_proof = engine.verdict(incumbent.plan, incumbent.clock.extended(0.5))
    return incumbent.result(status)


def run(
    problem: Problem, method: Method, time_limit: float | None = None, on_progress: Listener | None = None
) -> Result:
    """The mechanism's plan: optimal, or the best that it had at the time limit."""
    clock = Clock.after(time_limit)
    if method in problem.results:
        return problem.results[method]
    engine = engine_for(problem, method, clock, on_progress, tie_break(problem, method))
    result = conclude(engine, optimise(engine))
    if result.status != "time_limit":
        problem.results[method] = result
    return result
