"""Child processes that exchange pickled messages with their parent over pipes, and end when it does.

A solver can overrun its time limit, ignore Ctrl-C, leak memory, or take its process along when it crashes.
In a child that we can kill and replace, none of that reaches the caller.
"""

import contextlib
import os
import pickle
import subprocess
import sys
import tempfile
import threading
import traceback
import weakref
from collections.abc import Callable
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import IO, Any

from kepsolve.errors import KepsolveError
from kepsolve.support.clock import Clock
from kepsolve.support.endings import how_it_ended, last_lines
from kepsolve.support.text import printable

_START = (
    "import signal, sys, importlib; signal.signal(signal.SIGINT, signal.SIG_IGN); "
    "sys.path.append(sys.argv[1]); importlib.import_module(sys.argv[2]).main(*sys.argv[3:])"
)
_END = object()


def _read(stream: IO[bytes], inbox: "SimpleQueue[Any]", on_end: Callable[[], object]) -> None:
    try:
        with contextlib.suppress(EOFError, OSError, pickle.UnpicklingError), stream:
            while True:
                inbox.put(pickle.load(stream))
    except Exception:
        traceback.print_exc()
    inbox.put(_END)
    on_end()


def _write(stream: IO[bytes], outbox: "SimpleQueue[bytes]") -> None:
    with contextlib.suppress(OSError), stream:
        while data := outbox.get():
            stream.write(data)
            stream.flush()


class Channel:
    """Messages to and from another process. Threads do the reading and writing, so sending never waits."""

    def __init__(self, incoming: IO[bytes], outgoing: IO[bytes], on_end: Callable[[], object] = bool) -> None:
        self._inbox: SimpleQueue[Any] = SimpleQueue()
        self._outbox: SimpleQueue[bytes] = SimpleQueue()
        threading.Thread(target=_read, args=(incoming, self._inbox, on_end), daemon=True).start()
        threading.Thread(target=_write, args=(outgoing, self._outbox), daemon=True).start()

    @classmethod
    def to_parent(cls) -> "Channel":
        """For the child, which then ends when its parent closes the pipe or dies.

        Call it after loading compiled libraries: on Windows, loading one while a thread reads standard input
        can deadlock.
        """
        outgoing = os.fdopen(os.dup(1), "wb")
        os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # CBC prints, whatever it is told.
        return cls(os.fdopen(os.dup(0), "rb"), outgoing, lambda: os._exit(0))

    def send(self, message: object) -> None:
        self._outbox.put(pickle.dumps(message))

    def receive(self, seconds: float = threading.TIMEOUT_MAX) -> Any:
        """Raises Empty if no message comes in time, and EOFError if the other process is gone."""
        if (message := self._inbox.get(timeout=min(seconds, 1e9))) is _END:
            self._inbox.put(_END)
            raise EOFError
        return message


def _new_log() -> IO[bytes]:
    try:
        return tempfile.TemporaryFile()
    except OSError:  # A solve needs no writable folder.
        return open(os.devnull, "rb+")


def _end(
    process: "subprocess.Popen[bytes]", outbox: "SimpleQueue[bytes]", log: IO[bytes], parent: int
) -> None:
    if os.getpid() == parent:  # A fork of ours has a copy of the handle, but it is not its child.
        process.kill()
        process.wait()
        outbox.put(b"")
        log.close()


class ChildProcess(Channel):
    """Runs ``main(*arguments)`` of a module. It ends at ``stop``, when it is unreferenced, or with us."""

    def __init__(self, module: str, *arguments: str) -> None:
        self._log, self.parent = _new_log(), os.getpid()
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-c", _START, str(Path(__file__).parents[2]), module, *arguments],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._log,
            env={**os.environ, "OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"},
        )
        assert self.process.stdin is not None
        assert self.process.stdout is not None
        super().__init__(self.process.stdout, self.process.stdin)
        self.stop = weakref.finalize(self, _end, self.process, self._outbox, self._log, self.parent)

    def cause_of_death(self) -> str:
        with contextlib.suppress(subprocess.TimeoutExpired):
            self.process.wait(2)  # Its pipe closes a moment before it is gone.
        words = last_lines(self._log, 2)
        self.stop()
        return printable(": ".join([how_it_ended(self.process.returncode), *words]))


class Service(threading.local):
    """A child that answers requests: one for each thread that asks, from its first request to its end."""

    grace_seconds = 0.7
    """A child is killed so long after the time limit."""
    requests_per_child = 2000
    """Then it is replaced, since its memory creeps."""

    def __init__(self, name: str, module: str) -> None:
        self._name, self._module, self._requests = name, module, 0
        self.child: ChildProcess | None = None

    def ask(self, request: dict[str, Any], clock: Clock) -> dict[str, Any] | None:
        """The child's reply, or None if it had to be killed at the time limit."""
        child, is_fresh = self.child, self._requests < self.requests_per_child
        if not (child and is_fresh and child.parent == os.getpid() and child.process.poll() is None):
            child = self.child = ChildProcess(self._module, self._name)
            self._requests = 0
        self._requests += 1
        try:
            child.send({**request, "seconds": clock.left})
            return dict(child.receive(clock.left + self.grace_seconds))
        except EOFError:
            raise KepsolveError(f"the {self._name} process ended with {child.cause_of_death()}") from None
        except BaseException as error:
            child.stop()
            if isinstance(error, Empty):
                return None
            raise
