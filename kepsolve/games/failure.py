"""A solver that fails must not take its plan with it. The last checked one is kept on the exception."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace

from kepsolve.errors import InputError, InputWarning, KepsolveError
from kepsolve.games.own import OwnMechanism, Proposer, propose
from kepsolve.mechanisms.checking import checked
from kepsolve.mechanisms.incumbent import Listener
from kepsolve.model.results import Result
from kepsolve.problem import Problem


class SolverError(KepsolveError):
    """The solver failed. ``result`` is its last checked plan with a proven bound, or None if it had none."""

    result: Result | None = None


def _is_interruption(error: BaseException | None) -> bool:
    """Compiled code wraps an exception such as KeyboardInterrupt in a SystemError."""
    return error is not None and (not isinstance(error, Exception) or _is_interruption(error.__cause__))


@contextmanager
def solver_errors() -> Iterator[None]:
    """Turn whatever goes wrong in a solver into a `SolverError`. Bad input and Ctrl-C pass unchanged."""
    try:
        yield
    except (SolverError, InputError, InputWarning):
        raise
    except Exception as error:
        if _is_interruption(error):
            raise
        kind = "" if isinstance(error, KepsolveError) else type(error).__name__
        raise SolverError(": ".join(filter(None, ("the solver failed", kind, str(error))))) from error


def failed(result: Result, error: SolverError) -> Result:
    """The result, marked as coming from a run that ended in this error."""
    return replace(result, status="failed", failure=str(error))


def _without_bounds(problem: Problem, result: Result) -> Result:
    """The result with the trivial bounds, which need no solver."""
    plan = problem.plan(result.solution)
    trivial = checked(problem, result.mechanism, plan, [level.most for level in problem.levels])
    return replace(result, bound=trivial.bound, objectives=trivial.objectives)


def keeping_last_plan(
    problem: Problem, solve: Callable[[Listener], Result], listener: Listener | None = None
) -> Result:
    """Call ``solve`` with a listener. If it fails, raise a `SolverError` with the last plan that it reported.

    An exception from the caller's own ``listener`` is not the solver's failure, and passes unchanged.
    """
    last: Result | None = None
    from_listener: Exception | None = None

    def remember(result: Result) -> None:
        nonlocal last, from_listener
        last = result
        try:
            if listener:
                listener(result)
        except Exception as error:
            from_listener = error
            raise

    try:
        with solver_errors():
            return solve(remember)
    except SolverError as error:
        if from_listener is None:
            # An "internal error" is a check that caught the solver contradicting itself, as by a plan
            # above its bound. The plan was checked in plain code, but the bounds were not.
            if last and "internal error" in str(error):
                last = _without_bounds(problem, last)
            error.result = last and failed(last, error)
            raise
    raise from_listener


def propose_keeping_plan(
    problem: Problem, proposer: Proposer, time_limit: float | None = None, listener: Listener | None = None
) -> Result:
    """Like `propose`, but our mechanisms fail with a `SolverError`. A user's function fails as it does."""
    if isinstance(proposer, OwnMechanism):
        return propose(problem, proposer, time_limit, listener)
    return keeping_last_plan(problem, lambda report: propose(problem, proposer, time_limit, report), listener)
