"""Breaking off a solver at Ctrl-C or at a time limit, even in a step that does not watch the clock."""

import contextlib
import signal
import threading
from collections.abc import Callable, Iterator

from kepsolve.support.clock import NO_LIMIT, Clock

_REPEAT_SECONDS = 0.25
_LONGEST_ALARM = 1e8


class _Stop(BaseException):
    """Like KeyboardInterrupt, this must pass through every ``except Exception`` of the solvers."""


class Stopper:
    """Runs some work until it ends, Ctrl-C is pressed, or a deadline has passed and ``may_stop`` agrees.

    Compiled code can swallow an exception that a signal raises, or wrap it in another. So the reason is
    kept here, and the alarm repeats until the work has ended. ``on_stop`` is called before each attempt.
    """

    def __init__(
        self, may_stop: Callable[[], bool] = lambda: True, on_stop: Callable[[], None] = lambda: None
    ) -> None:
        self.may_stop, self.on_stop = may_stop, on_stop
        self.running = self.interrupted = self.overdue = False
        self._clock = NO_LIMIT

    def _on_interrupt(self, *_: object) -> None:
        self.interrupted = True
        if self.running:
            signal.setitimer(signal.ITIMER_REAL, _REPEAT_SECONDS, _REPEAT_SECONDS)
            self.on_stop()
            raise _Stop

    def _on_alarm(self, *_: object) -> None:
        if self.running:
            self.overdue = not (self.interrupted or self._clock.left) and self.may_stop()
            if self.overdue or self.interrupted:
                self.on_stop()
                raise _Stop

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
                    alarm = min(max(seconds, _REPEAT_SECONDS), _LONGEST_ALARM)
                    signal.setitimer(signal.ITIMER_REAL, alarm, _REPEAT_SECONDS)
            yield

    def run(self, work: Callable[[], object], seconds: float | None) -> None:
        """The deadline is ``seconds`` from now, not counting any spent on compiling.

        It may lie in the past, and None stands for none.
        """
        self._clock = Clock.after(None if seconds is None else max(seconds, 0.0))
        with self._signals(seconds):
            try:
                self.running = True
                work()
            except KeyboardInterrupt:
                self.interrupted = True
            except BaseException:
                if not (self.interrupted or self.overdue):
                    raise
            finally:
                self.running = False
