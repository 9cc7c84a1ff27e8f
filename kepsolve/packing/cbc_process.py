"""The child process in which CBC runs, as its parent sees it.

CBC can overrun its time limit by far, ignores Ctrl-C, leaks memory, and takes its process along when it
crashes. In a child that we can kill and replace, none of that reaches the caller.
"""

import atexit
import contextlib
import math
import os
import pickle
import subprocess
import sys
import threading
from pathlib import Path
from typing import Any

from kepsolve.errors import KepsolveError
from kepsolve.support.clock import Clock

GRACE_SECONDS = 0.7
SOLVES_PER_CHILD = 2000


class _Child(threading.local):
    """One child for each thread that needs it, started on first use."""

    process: "subprocess.Popen[bytes] | None" = None
    parent = 0
    solves = 0

    def _running(self) -> "subprocess.Popen[bytes]":
        if self.solves >= SOLVES_PER_CHILD or (self.process and self.process.poll() is not None):
            self.stop()
        if self.process is None or self.parent != os.getpid():
            self.process = subprocess.Popen(
                [sys.executable, "-P", str(Path(__file__).with_name("cbc_child.py"))],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
                env={**os.environ, "OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"},
            )
            self.parent, self.solves = os.getpid(), 0
        self.solves += 1
        return self.process

    def stop(self) -> int | None:
        process, self.process = self.process, None
        if process is None or self.parent != os.getpid():
            return None
        with contextlib.suppress(BrokenPipeError), process:
            process.kill()
        return process.returncode

    def ask(self, request: dict[str, Any], clock: Clock) -> dict[str, Any] | None:
        """The child's reply, or None if it had to be killed at the time limit."""
        process = self._running()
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
            code = self.stop()
            if clock.left:
                raise KepsolveError(f"the CBC process died (exit status {code})") from None
            return None
        except BaseException:
            self.stop()
            raise
        finally:
            timer.cancel()
        return reply


_child = _Child()
atexit.register(_child.stop)
ask = _child.ask
