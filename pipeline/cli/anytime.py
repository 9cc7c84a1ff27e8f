"""Watching over a solve: the progress line, Ctrl-C, and a time limit for the whole command."""

import contextlib
import signal
import sys
import threading
import time
from collections.abc import Iterator

import click

from kepsolve.assessment import Assessment
from kepsolve.comparison import Inquiry
from kepsolve.plans.wording import figure

# Some steps of a solve do not watch the clock. They are cut off so long after the limit.
GRACE_SECONDS = 1.0
INTERRUPTED = 130


class _Overdue(BaseException):
    """Like Ctrl-C, this must pass through every ``except Exception`` of the solvers."""


@contextlib.contextmanager
def _cut_off(inquiry: Inquiry, seconds: float | None) -> Iterator[None]:
    """Stop the block after so long, but not before the first plan: only that is known to be safe."""
    can_signal = hasattr(signal, "setitimer") and threading.current_thread() is threading.main_thread()
    if seconds is None or seconds > 1e8 or not can_signal:
        yield
        return

    def ring(*_: object) -> None:
        if inquiry.method.mechanism in inquiry.plans:
            raise _Overdue

    before = signal.signal(signal.SIGALRM, ring)
    signal.setitimer(signal.ITIMER_REAL, seconds, 0.2)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, before)


def _progress(inquiry: Inquiry, started: float) -> str:
    best = inquiry.plans.get(inquiry.doing)
    figures = f": value {figure(best.value)}, bound {figure(best.bound)}" if best else ""
    hint = "  (Ctrl-C prints the best plan so far)" if inquiry.method.mechanism in inquiry.plans else ""
    return f"{time.monotonic() - started:.0f} s  {inquiry.doing}{figures}{hint}"


def _progress_line(inquiry: Inquiry, started: float) -> contextlib.AbstractContextManager[object]:
    if not sys.stderr.isatty():
        return contextlib.nullcontext()
    from rich.console import Console
    from rich.live import Live
    from rich.text import Text

    return Live(
        get_renderable=lambda: Text(_progress(inquiry, started), no_wrap=True, overflow="ellipsis"),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
    )


def watch(inquiry: Inquiry, time_limit: float | None, started: float) -> Assessment:
    """Run until done, Ctrl-C or ``time_limit`` seconds after ``started``, and return what is known."""
    spent = time.monotonic() - started
    left = None if time_limit is None else max(time_limit - spent, 0.0)
    latest = None if time_limit is None else max(time_limit - spent + GRACE_SECONDS, 0.2)
    interrupted = False
    try:
        with _progress_line(inquiry, started), _cut_off(inquiry, latest):
            inquiry.run(left)
    except _Overdue:
        pass
    except KeyboardInterrupt:
        interrupted = True
    assessment = inquiry.so_far()
    if assessment is None:
        click.echo("Interrupted before the first plan was found.", err=True)
        raise click.exceptions.Exit(INTERRUPTED)
    if interrupted:
        click.echo("Interrupted: this is the best plan so far. What is unproven is marked.", err=True)
    return assessment
