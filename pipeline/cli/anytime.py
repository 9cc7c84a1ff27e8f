"""Watching over a solve or an audit: progress, Ctrl-C, a time limit for the whole command, and failures."""

import contextlib
import sys
import threading
import time
from collections.abc import Callable, Iterator
from functools import partial

import click

from kepsolve.errors import KepsolveError
from kepsolve.games.failure import SolverError, solver_errors
from kepsolve.games.side_by_side import Assessor
from kepsolve.model.plan_in_context import Assessment
from kepsolve.model.results import Audit, Result
from kepsolve.plans import side_deals
from kepsolve.plans.wording import figure
from kepsolve.rejection.audit import Auditor
from kepsolve.support.text import counted, printable

from .output import say
from .stopper import Stopper

# Some steps of a solve do not watch the clock. They are cut off so long after the limit.
GRACE_SECONDS = 1.0
# Exit statuses.
INFEASIBLE, UNCHECKED, INTERRUPTED = 3, 4, 130
NO_PLAN_FOUND = UNCHECKED
# A solve with no limit says what it holds after so long, and again each time its age has grown fivefold.
REMINDER_SECONDS = 60.0
# The same for an audit, with or without a limit. Most audits take less than a second.
AUDIT_REMINDER_SECONDS = 5.0

_FAILURE, _UNPROVEN = f"{__name__}.failure", f"{__name__}.unproven"


def _progress_line(text: Callable[[], str], started: float) -> contextlib.AbstractContextManager[object]:
    """On a terminal, a line that keeps showing the seconds since ``started`` and the current ``text``."""
    if not sys.stderr.isatty():
        return contextlib.nullcontext()
    from rich.console import Console
    from rich.live import Live
    from rich.text import Text

    def line() -> Text:
        return Text(
            f"{time.monotonic() - started:.0f} s  {printable(text())}", no_wrap=True, overflow="ellipsis"
        )

    return Live(get_renderable=line, console=Console(stderr=True), transient=True, redirect_stdout=False)


@contextlib.contextmanager
def _reminders(text: Callable[[float], str], started: float, first_age: float) -> Iterator[None]:
    """Print the ``text`` for the run's age at ``first_age`` seconds, and at 5, 25, ... times that."""
    done = threading.Event()

    def remind() -> None:
        age = first_age
        while not done.wait(started + age - time.monotonic()):
            say(text(age))
            age *= 5

    threading.Thread(target=remind, daemon=True).start()
    try:
        yield
    finally:
        done.set()


def _run_until(
    stopper: Stopper, work: Callable[[float | None], object], time_limit: float | None, started: float
) -> None:
    """Give ``work`` what is left of the limit, which is nothing if reading the pool took longer."""
    if time_limit is None:
        stopper.run(partial(work, None), None)
    else:
        left = started + time_limit - time.monotonic()
        stopper.run(partial(work, max(left, 0.0)), left + GRACE_SECONDS)


def _solve_progress(assessor: Assessor) -> str:
    best = assessor.best(assessor.doing)
    figures = f": value {figure(best.value)}, bound {figure(best.bound)}" if best and best.has_plan else ""
    hint = "  (Ctrl-C prints the best plan so far)" if assessor.has_plan else ""
    return f"{assessor.doing}{figures}{hint}"


def _solve_reminder(assessor: Assessor, age: float) -> str:
    holds = "There is no plan yet."
    if (best := assessor.best(assessor.method.mechanism)) and best.is_fallback:
        holds = (
            "No plan that withstands side deals is found yet. Ctrl-C stops, and gives a rejection-proof one."
        )
    elif best and best.has_plan:
        holds = (
            f"The best plan has {best.transplants} transplants and the value {figure(best.value)}, "
            f"and the bound is {figure(best.bound)}. Ctrl-C stops, and keeps that plan."
        )
    return f"Still working after {age:g} s, and a proof may take much longer. {holds}"


def _stopper_for(assessor: Assessor) -> Stopper:
    """A solve is cut off only once it has a plan. Until then the user is told, once, why it goes on."""
    is_explained = False

    def may_stop() -> bool:
        nonlocal is_explained
        if not (assessor.has_plan or is_explained):
            is_explained = True
            if assessor.unsolved_agents and assessor.doing != "social":
                say(
                    f"The time is up, but no plan is known to be safe before the own problem of agent "
                    f"{assessor.unsolved_agents[0]!r} is solved, so that goes on. "
                    "--stop-on-time would stop here."
                )
        return assessor.has_plan

    return Stopper(may_stop, on_stop=assessor.expect_interruption)


def watch(assessor: Assessor, time_limit: float | None, started: float) -> Assessment:
    """Run until done, Ctrl-C or ``time_limit`` seconds after ``started``, and return what is known.

    That holds too if the solver fails after its first plan. `reporting_failure` then raises the error.
    """
    stopper = _stopper_for(assessor)
    reminders = _reminders(partial(_solve_reminder, assessor), started, REMINDER_SECONDS)
    with (
        _progress_line(partial(_solve_progress, assessor), started),
        reminders if time_limit is None else contextlib.nullcontext(),
        contextlib.suppress(SolverError),
    ):
        _run_until(stopper, assessor.run, time_limit, started)
    assessment, meta = assessor.conclusion(), click.get_current_context().meta
    meta[_UNPROVEN] = assessment is None or assessment.result.status not in ("optimal", "infeasible")
    if assessment is None:
        if assessor.error:
            raise SolverError(f"{printable(assessor.error)}. It had found no plan yet.")
        click.echo("Interrupted before the first plan was found.", err=True)
        raise click.exceptions.Exit(INTERRUPTED)
    if stopper.interrupted and assessment.result.has_plan:
        click.echo("Interrupted: this is the best plan so far. What is unproven is marked.", err=True)
    meta[_FAILURE] = assessor.error
    return assessment


def ended_unproven() -> bool:
    """Whether the running command has watched a solve that stopped before its proof was complete."""
    return bool(click.get_current_context().meta.get(_UNPROVEN))


def exit_if_incomplete(result: Result) -> None:
    """End the command with its exit status, unless there is a plan that meets the rules, or a fallback."""
    if result.is_fallback:
        say(f"Warning: this plan is only a fallback: {side_deals.FALLBACK}.")
    if result.unserved or not result.has_plan:
        raise click.exceptions.Exit(NO_PLAN_FOUND if result.no_plan_found else INFEASIBLE)


@contextlib.contextmanager
def reporting_failure() -> Iterator[None]:
    """For a block that calls `watch` and writes its plan. If the solver failed, raise that at the end."""
    ending: Exception | None = None
    with solver_errors():
        try:
            yield
        except (click.exceptions.Exit, click.ClickException, KepsolveError) as raised:
            ending = raised
    if error := click.get_current_context().meta.get(_FAILURE):
        if isinstance(ending, KepsolveError):
            click.echo(f"Error: {ending}", err=True)
        raise SolverError(f"{printable(error)}. The plan shown is its last checked one, with a proven bound.")
    if ending:
        raise ending


def _audit_progress(auditor: Auditor) -> str:
    agents = counted(len(auditor.problem.pool.agents), "agent")
    now = "" if auditor.checking is None else f", now {auditor.checking!r}"
    if sets := len(auditor.sets.blocking.sets):
        agents += f" and {len(auditor.sets.checked)} of {counted(sets, 'set')}"
    return f"{len(auditor.checked)} of {agents} checked{now}. Ctrl-C prints what is known so far."


def watch_audit(auditor: Auditor, time_limit: float | None, started: float) -> tuple[Audit, bool]:
    """Like `watch`, for an audit. Also says whether Ctrl-C ended it."""
    stopper, progress = Stopper(), partial(_audit_progress, auditor)
    with (
        _progress_line(progress, started),
        _reminders(
            lambda age: f"Still working after {age:g} s: {progress()}", started, AUDIT_REMINDER_SECONDS
        ),
        solver_errors(),
    ):
        _run_until(stopper, auditor.run, time_limit, started)
    audit = auditor.so_far()
    ending = "Interrupted" if stopper.interrupted else "The time ran out"
    if sets := audit.unchecked_coalitions:
        say(f"{ending} with {counted(len(sets), 'set')} unchecked: {side_deals.named_sets(sets)}")
    if audit.unchecked:
        names = ", ".join(map(repr, audit.unchecked))
        say(f"{ending} with {counted(len(audit.unchecked), 'agent')} unchecked: {names}")
    return audit, stopper.interrupted
