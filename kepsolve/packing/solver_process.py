"""The child processes in which CBC and large matchings run, as their parent sees them.

CBC can overrun its time limit by far, leaks memory, and takes its process along when it crashes. The
matching library has no time limit at all, and neither hears Ctrl-C. In a child that we can kill and replace,
none of that reaches the caller.
"""

import contextlib
import math
import os
import pickle
import subprocess
import sys
import tempfile
import threading
import weakref
from pathlib import Path
from typing import IO, Any

from kepsolve.errors import KepsolveError
from kepsolve.support.clock import Clock
from kepsolve.support.endings import how_it_ended, last_lines
from kepsolve.support.text import printable

GRACE_SECONDS = 0.7
SOLVES_PER_CHILD = 2000


def _new_log() -> IO[bytes]:
    try:
        return tempfile.TemporaryFile()
    except OSError:  # A solve needs no writable folder.
        return open(os.devnull, "rb+")


def _end(process: "subprocess.Popen[bytes]", log: IO[bytes], parent: int) -> None:
    if os.getpid() == parent:  # A fork of ours has a copy of the handle, but it is not its child.
        with contextlib.suppress(OSError), log, process:
            process.kill()


class _Running:
    """A process that ends at ``stop``, with the last reference to this object, or with Python."""

    def __init__(self, solver: str) -> None:
        self.log, self.parent, self.solves = _new_log(), os.getpid(), 0
        self.process = subprocess.Popen(
            [sys.executable, "-P", str(Path(__file__).with_name("solver_child.py")), solver],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self.log,
            env={**os.environ, "OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"},
        )
        self.stop = weakref.finalize(self, _end, self.process, self.log, self.parent)

    @property
    def usable(self) -> bool:
        return self.parent == os.getpid() and self.solves < SOLVES_PER_CHILD and self.process.poll() is None

    def cause_of_death(self) -> str:
        with contextlib.suppress(subprocess.TimeoutExpired):
            self.process.wait(2)  # Its pipe closes a moment before it is gone.
        words = last_lines(self.log, 2)
        self.stop()
        return printable(": ".join([how_it_ended(self.process.returncode), *words]))


class _Child(threading.local):
    """One child for each thread that needs it, from its first use to the thread's end."""

    _running: _Running | None = None

    def __init__(self, solver: str) -> None:
        self._solver = solver

    @property
    def process(self) -> "subprocess.Popen[bytes] | None":
        return self._running.process if self._running else None

    def ask(self, request: dict[str, Any], clock: Clock) -> dict[str, Any] | None:
        """The child's reply, or None if it had to be killed at the time limit."""
        if self._running is None or not self._running.usable:
            self._running = _Running(self._solver)
        running, process = self._running, self._running.process
        running.solves += 1
        assert process.stdin is not None
        assert process.stdout is not None
        timer = threading.Timer(min(clock.left + GRACE_SECONDS, threading.TIMEOUT_MAX), process.kill)
        timer.daemon = True
        try:
            if math.isfinite(clock.deadline):
                timer.start()
            pickle.dump({**request, "seconds": clock.left}, process.stdin)
            process.stdin.flush()
            reply: dict[str, Any] = pickle.load(process.stdout)
        except (EOFError, OSError, pickle.UnpicklingError):
            if clock.left:
                raise KepsolveError(
                    f"the {self._solver} process ended with {running.cause_of_death()}"
                ) from None
            running.stop()
            return None
        except BaseException:
            running.stop()
            raise
        finally:
            timer.cancel()
        return reply


CBC, MATCHING = _Child("CBC"), _Child("matching")
