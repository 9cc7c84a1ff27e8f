"""Running a mechanism. Each one is a module with ``propose(problem, method, incumbent)``."""

import contextlib
from importlib import import_module

from kepsolve.errors import KepsolveError
from kepsolve.mechanisms.incumbent import Incumbent, Listener
from kepsolve.model.method import MECHANISMS, Method
from kepsolve.model.results import Result
from kepsolve.rejection.problem import Problem
from kepsolve.support.clock import Clock, OutOfTime


def run(
    problem: Problem, method: Method, time_limit: float | None = None, on_progress: Listener | None = None
) -> Result:
    """The mechanism's plan: optimal, or the best that it had at the time limit."""
    clock = Clock.after(time_limit)
    if method in problem.results:
        return problem.results[method]
    incumbent = Incumbent(problem, method.mechanism, clock, on_progress)
    with contextlib.suppress(OutOfTime):
        import_module(MECHANISMS[method.mechanism]).propose(problem, method, incumbent)
    if incumbent.closed:
        problem.results[method] = incumbent.result("optimal")
        return problem.results[method]
    if time_limit is None:
        raise KepsolveError(f"{method.mechanism} stopped without a proof, though it had no time limit")
    return incumbent.result("time_limit")
