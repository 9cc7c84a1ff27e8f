"""Hard limits: start a solver child, and kill it when a task overruns its time or its memory."""

import os
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from multiprocessing import Pipe
from pathlib import Path
from typing import Any

import psutil

from kepsolve.support.endings import how_it_ended, last_lines

from .calls import TaskSetting

GRACE = 5.0
"""Seconds past its limit that a solver gets to stop by itself."""
WARM_UP_LIMIT = 900.0
"""Seconds for imports and a first compilation, which do not count towards a task's limit."""
TASKS_PER_CHILD = 5_000
"""The solver's memory creeps, so a child is replaced after about this many tasks."""
POLL = 0.25
SEARCH_SHARE = 0.005
"""Of a core, for finding the processes that a child has started."""

ONE_THREAD = ("OMP", "OPENBLAS", "MKL", "NUMBA")


def _environment() -> dict[str, str]:
    environment = os.environ | {f"{library}_NUM_THREADS": "1" for library in ONE_THREAD}
    # Dask sets this for its workers. It makes every large array a system call.
    environment.pop("MALLOC_TRIM_THRESHOLD_", None)
    return environment


def _ending(start: float, status: str, cause: str) -> dict[str, Any]:
    """The columns of a task that gave no row of its own. They go over its last progress, if it had any."""
    seconds = time.monotonic() - start
    return {"status": status, "cause": cause, "seconds": seconds, "wall_seconds": seconds}


class SolverChild:
    def __init__(self) -> None:
        self._pipe, theirs = Pipe()
        self._log = tempfile.TemporaryFile()  # noqa: SIM115  Closed with the child.
        # -P keeps a user's files in the current folder from being imported in place of libraries.
        command = [
            sys.executable,
            "-P",
            "-m",
            f"{__package__}.child",
            str(theirs.fileno()),
            str(os.getpid()),
        ]
        with theirs:
            self._process = subprocess.Popen(
                command,
                stdin=subprocess.DEVNULL,
                stdout=self._log,
                stderr=self._log,
                pass_fds=[theirs.fileno()],
                env=_environment(),
                start_new_session=True,
            )
        self._batch: bytes | None = None
        self.earlier_seconds = 0.0
        """What the checkpoint of the latest task says that earlier runs have spent on it."""
        self._tasks = 0
        self._memory = 0
        self._measured = self._next_search = 0.0
        self._members: list[psutil.Process] = []

    @property
    def alive(self) -> bool:
        return self._process.poll() is None

    def needs_replacing(self, memory_limit: int) -> bool:
        """Whether what earlier tasks left behind might be held against the next one."""
        return self._tasks >= TASKS_PER_CHILD or self._memory > memory_limit / 2

    def run(
        self,
        folder: Path,
        batch: bytes,
        position: int,
        time_limit: float,
        memory_limit: int,
        tick: Callable[[], None],
        setting: TaskSetting | None = None,
    ) -> dict[str, Any]:
        """The columns that one task of a pickled list ends with. ``tick`` is called often, and may raise."""
        self._tasks, self.earlier_seconds = self._tasks + 1, 0.0
        start, allowed = time.monotonic(), WARM_UP_LIMIT
        latest: dict[str, Any] | None = None  # None until the clock starts.
        try:
            if batch is not self._batch:
                self._pipe.send(("batch", folder, batch))
                self._batch = batch
            self._pipe.send(("run", position, time_limit, setting))
            while time.monotonic() - start < allowed or self._pipe.poll():
                if self._pipe.poll(POLL):
                    message, content = self._pipe.recv()
                    if message == "failed":
                        return (latest or {}) | _ending(start, "failed", content)
                    if message == "done":
                        return {"cause": None, **content, "wall_seconds": time.monotonic() - start}
                    if message == "started":
                        start, allowed = time.monotonic(), time_limit + GRACE
                        self.earlier_seconds, content = content, {}
                    latest = content or {}
                elif not self.alive:
                    raise EOFError  # A process that it forked keeps the pipe open.
                tick()
                if self._measure() > memory_limit:
                    used = f"{self._memory / 1e6:,.0f} MB, over the limit of {memory_limit / 1e6:,.0f} MB"
                    return (latest or {}) | self._end(start, "failed", f"out of memory: it used {used}")
        except (EOFError, OSError):
            return (latest or {}) | self._end(start, "failed", self._cause_of_death())
        if latest is None:
            return self._end(start, "failed", f"the solver did not start within {allowed:g} s")
        return latest | self._end(start, "time_limit", f"killed {GRACE:g} s after its time limit")

    def _end(self, start: float, status: str, cause: str) -> dict[str, Any]:
        ending = _ending(start, status, cause)
        self.close()
        return ending

    def _family(self) -> list[psutil.Process]:
        with suppress(psutil.Error):
            child = psutil.Process(self._process.pid)
            return [child, *child.children(recursive=True)]
        return []

    def _measure(self) -> int:
        """The resident memory of the child and of what it started, such as CBC."""
        if time.monotonic() - self._measured >= 2 * POLL:
            self._measured, self._memory = time.monotonic(), 0
            if self._measured >= self._next_search:
                # The search reads every process of the machine, and a large node has thousands.
                began = time.thread_time()
                self._members = self._family()
                self._next_search = self._measured + (time.thread_time() - began) / SEARCH_SHARE
            for process in self._members:
                with suppress(psutil.Error):
                    self._memory += process.memory_info().rss
        return self._memory

    def _cause_of_death(self) -> str:
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(2)
        how = how_it_ended(self._process.returncode or 0)
        return ": ".join([f"the solver process ended with {how}", *last_lines(self._log, 1)])

    def close(self) -> None:
        if self._pipe.closed:
            return
        for process in self._family() if self.alive else []:
            with suppress(psutil.Error):
                process.kill()
        with suppress(OSError):
            os.killpg(self._process.pid, signal.SIGKILL)
        self._process.wait()
        self._pipe.close()
        self._log.close()
