"""Ctrl-C, SIGTERM and a closed terminal: stop at a point where nothing is lost or left behind."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager


class Stopped(BaseException):
    def __init__(self, number: int) -> None:
        self.signal = signal.Signals(number)


class Stop:
    """A signal raises ``Stopped`` at once or, within ``deferred``, at the next ``check``."""

    def __init__(self) -> None:
        self._signal: int | None = None
        self._deferred = False

    def handle(self, number: int, _frame: object) -> None:
        if self._signal is None:
            self._signal = number
            if not self._deferred:
                self.check()

    def check(self) -> None:
        if self._signal is not None:
            raise Stopped(self._signal)

    @contextmanager
    def deferred(self) -> Iterator[None]:
        self._deferred = True
        try:
            yield
        except Exception:
            self.check()  # The same signal may have reached the workers, and caused this error.
            raise
        finally:
            self._deferred = False
        self.check()


@contextmanager
def stop_on_signals() -> Iterator[Stop]:
    stop = Stop()
    numbers = [signal.SIGINT, signal.SIGTERM]
    if signal.getsignal(signal.SIGHUP) is not signal.SIG_IGN:  # As it is under nohup.
        numbers.append(signal.SIGHUP)
    if threading.current_thread() is not threading.main_thread():
        numbers = []
    before = {number: signal.signal(number, stop.handle) for number in numbers}
    try:
        yield stop
    except Stopped:
        # The process is on its way out, and a further signal would only change its exit status.
        before = dict.fromkeys(before, signal.SIG_IGN)
        raise
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
