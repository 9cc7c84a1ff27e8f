"""Fair shares on the command line: they say how far they are, and stop at Ctrl-C."""

import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

import click

from kepsolve.credits.fair_shares import fair_shares, quicker_rules
from kepsolve.credits.share_rules import Shares
from kepsolve.problem import Problem
from kepsolve.support.clock import NO_LIMIT, Clock

# The first line comes after so many seconds. The wait then doubles, up to the longest.
FIRST_WAIT_SECONDS, LONGEST_WAIT_SECONDS = 5.0, 60.0


@contextmanager
def _noting_interrupts(interrupted: threading.Event) -> Iterator[None]:
    """Compiled code can swallow a KeyboardInterrupt, or wrap it in another error. The event outlasts that."""

    def note(*_: object) -> None:
        interrupted.set()
        raise KeyboardInterrupt

    is_main = threading.current_thread() is threading.main_thread()
    if not is_main or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return
    signal.signal(signal.SIGINT, note)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
        if interrupted.is_set():
            raise KeyboardInterrupt


def watched_shares(problem: Problem, rule: str, clock: Clock = NO_LIMIT, threads: int = 1) -> Shares:
    """`fair_shares`, with lines of progress on standard error, also where that is no terminal."""
    started, state = time.monotonic(), "listing the exchanges"
    finished, interrupted = threading.Event(), threading.Event()

    def progress(done: int, total: int) -> None:
        nonlocal state
        if interrupted.is_set():
            raise KeyboardInterrupt
        state = f"{done:,} of {total:,} coalitions solved"

    def report() -> None:
        wait, hint = FIRST_WAIT_SECONDS, quicker_rules(rule, " --shares {} needs far fewer.")
        while not finished.wait(wait):
            click.echo(f"Fair shares, after {time.monotonic() - started:.0f} s: {state}.{hint}", err=True)
            wait, hint = min(2 * wait, LONGEST_WAIT_SECONDS), ""

    reporter = threading.Thread(target=report, daemon=True)
    reporter.start()
    try:
        with _noting_interrupts(interrupted):
            return fair_shares(problem, rule, clock, progress=progress, threads=threads)
    finally:
        finished.set()
        reporter.join()
