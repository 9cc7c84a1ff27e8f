"""Watching over a solve: the progress line, Ctrl-C, and a time limit for the whole command."""

import contextlib
import signal
import sys
import threading
import time
from collections.abc import Iterator

import click

from kepsolve.games.side_by_side import Assessor
from kepsolve.model.plan_in_context import Assessment
from kepsolve.plans.wording import figure
from kepsolve.support.text import printable

# Some steps of a solve do not watch the clock. They are cut off so long after the limit.
GRACE_SECONDS = 1.0
INFEASIBLE, INTERRUPTED = 3, 130
# A run with no limit says what it holds after so long, and again each time its age has grown fivefold.
REMINDER_SECONDS = 60.0
_REPEAT_SECONDS = 0.25
_LONGEST_ALARM = 1e8


class _Stop(BaseException):
    """Like KeyboardInterrupt, this must pass through every ``except Exception`` of the solvers."""


def _say(text: str) -> None:
    click.echo(printable(text), err=True)


class _Stopper:
    """Breaks off an assessor at Ctrl-C, or at a deadline once there is a plan that is known to be safe.

    Compiled code can swallow an exception that a signal raises, or wrap it in another. So the reason is
    kept here, and the alarm repeats until the assessor has ended.
    """

    def __init__(self, assessor: Assessor) -> None:
        self.assessor = assessor
        self.running = self.interrupted = self.overdue = self.excused = False

    def _on_interrupt(self, *_: object) -> None:
        self.interrupted = True
        if self.running:
            signal.setitimer(signal.ITIMER_REAL, _REPEAT_SECONDS, _REPEAT_SECONDS)
            raise _Stop

    def _on_alarm(self, *_: object) -> None:
        self.overdue = self.assessor.has_plan
        if self.running and (self.overdue or self.interrupted):
            raise _Stop
        if self.running and not self.excused:
            self.excused = True
            waiting = [repr(name) for name in self.assessor.unsolved_agents][:1]
            if waiting and self.assessor.doing != "social":
                _say(
                    f"The time is up, but no plan is known to be safe before the own problem of agent "
                    f"{waiting[0]} is solved, so that goes on. --stop-on-time would stop here."
                )

    @contextlib.contextmanager
    def _signals(self, seconds: float | None) -> Iterator[None]:
        with contextlib.ExitStack() as undo:
            if hasattr(signal, "setitimer") and threading.current_thread() is threading.main_thread():
                undo.callback(signal.signal, signal.SIGALRM, signal.signal(signal.SIGALRM, self._on_alarm))
                if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
                    before = signal.signal(signal.SIGINT, self._on_interrupt)
                    undo.callback(signal.signal, signal.SIGINT, before)
                undo.callback(signal.setitimer, signal.ITIMER_REAL, 0)
                if seconds is not None:
                    alarm = min(max(seconds + GRACE_SECONDS, _REPEAT_SECONDS), _LONGEST_ALARM)
                    signal.setitimer(signal.ITIMER_REAL, alarm, _REPEAT_SECONDS)
            yield

    def run(self, seconds: float | None) -> None:
        """``seconds`` is negative if reading the pool took more than the limit."""
        with self._signals(seconds):
            try:
                self.running = True
                self.assessor.run(None if seconds is None else max(seconds, 0.0))
            except KeyboardInterrupt:
                self.interrupted = True
            except BaseException:
                if not (self.interrupted or self.overdue):
                    raise
            finally:
                self.running = False


def _progress(assessor: Assessor, started: float) -> str:
    best = assessor.best(assessor.doing)
    figures = f": value {figure(best.value)}, bound {figure(best.bound)}" if best else ""
    hint = "  (Ctrl-C prints the best plan so far)" if assessor.has_plan else ""
    return f"{time.monotonic() - started:.0f} s  {assessor.doing}{figures}{hint}"


def _progress_line(assessor: Assessor, started: float) -> contextlib.AbstractContextManager[object]:
    if not sys.stderr.isatty():
        return contextlib.nullcontext()
    from rich.console import Console
    from rich.live import Live
    from rich.text import Text

    return Live(
        get_renderable=lambda: Text(_progress(assessor, started), no_wrap=True, overflow="ellipsis"),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
    )


@contextlib.contextmanager
def _reminders(assessor: Assessor, started: float) -> Iterator[None]:
    done = threading.Event()

    def remind() -> None:
        age = REMINDER_SECONDS
        while not done.wait(started + age - time.monotonic()):
            best = assessor.best(assessor.method.mechanism)
            holds = "There is no plan yet."
            if best:
                holds = (
                    f"The best plan has {best.transplants} transplants and the value {figure(best.value)}, "
                    f"and the bound is {figure(best.bound)}. Ctrl-C stops, and keeps that plan."
                )
            _say(f"Still working after {age:g} s, and a proof may take much longer. {holds}")
            age *= 5

    threading.Thread(target=remind, daemon=True).start()
    try:
        yield
    finally:
        done.set()


def watch(assessor: Assessor, time_limit: float | None, started: float) -> Assessment:
    """Run until done, Ctrl-C or ``time_limit`` seconds after ``started``, and return what is known."""
    stopper = _Stopper(assessor)
    reminders = _reminders(assessor, started) if time_limit is None else contextlib.nullcontext()
    with _progress_line(assessor, started), reminders:
        stopper.run(None if time_limit is None else started + time_limit - time.monotonic())
    assessment = assessor.so_far()
    if assessment is None:
        click.echo("Interrupted before the first plan was found.", err=True)
        raise click.exceptions.Exit(INTERRUPTED)
    if stopper.interrupted:
        click.echo("Interrupted: this is the best plan so far. What is unproven is marked.", err=True)
    return assessment
