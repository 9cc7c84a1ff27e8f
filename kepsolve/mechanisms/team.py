"""Several processes on one solve. Each searches with a seed of its own, and they share plans and bounds."""

import contextlib
import os
import pickle
import queue
import subprocess
import sys
import threading
import warnings
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import IO, Any, NamedTuple

from kepsolve.exchanges.columns import Plan
from kepsolve.mechanisms.incumbent import Incumbent
from kepsolve.model.method import Method
from kepsolve.support.endings import how_it_ended

_START = "import sys; sys.path.append(sys.argv[1]); from kepsolve.mechanisms.teammate import main; main()"


class News(NamedTuple):
    """The sender's best plan, which is optimal in the levels before ``level``, and its bound in that one."""

    plan: Plan
    level: int
    bound: float


class Link:
    """Messages to and from another process, which never make the search wait."""

    def __init__(self, incoming: IO[bytes], outgoing: IO[bytes], on_end: Callable[[], object] = bool) -> None:
        self.inbox: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self.outbox: queue.SimpleQueue[Any] = queue.SimpleQueue()
        threading.Thread(target=self._read, args=(incoming, on_end), daemon=True).start()
        threading.Thread(target=self._write, args=(outgoing,), daemon=True).start()

    def _read(self, incoming: IO[bytes], on_end: Callable[[], object]) -> None:
        with contextlib.suppress(EOFError, OSError, pickle.UnpicklingError), incoming:
            while True:
                self.inbox.put(pickle.load(incoming))
        on_end()

    def _write(self, outgoing: IO[bytes]) -> None:
        with contextlib.suppress(OSError), outgoing:
            while (message := self.outbox.get()) is not None:
                pickle.dump(message, outgoing)
                outgoing.flush()


class Team:
    """An incumbent's links to the others. A teammate that dies costs only speed."""

    def __init__(self, incumbent: Incumbent) -> None:
        self.incumbent = incumbent
        self.links: list[Link] = []
        self._processes: list[subprocess.Popen[bytes]] = []
        self._heard: list[News] = []
        self._told: News | None = None

    def recruit(self, method: Method) -> None:
        problem = self.incumbent.problem
        for number in range(1, method.threads):
            process = subprocess.Popen(
                [sys.executable, "-P", "-c", _START, str(Path(__file__).parents[2])],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
                env={**os.environ, "OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"},
                start_new_session=True,
            )
            assert process.stdin is not None
            assert process.stdout is not None
            self._processes.append(process)
            self.links.append(link := Link(process.stdout, process.stdin))
            own = replace(method, seed=method.seed + number, threads=1, stop_on_time=False)
            link.outbox.put((problem.brief(), own, len(self.incumbent.ranking), number))
        self._told = None
        self.confer()

    def confer(self) -> None:
        incumbent = self.incumbent
        for link in self.links:
            while not link.inbox.empty():
                self._heard.append(news := link.inbox.get())
                incumbent.offer(news.plan)
        self._heard = [news for news in self._heard if news.level >= incumbent.level]
        for news in self._heard:
            incumbent.tighten(news.bound if news.level == incumbent.level else incumbent.value)
        self._heard = [news for news in self._heard if news.level > incumbent.level]
        if (
            self.links
            and (news := News(incumbent.plan or (), incumbent.level, incumbent.bound)) != self._told
        ):
            self._told = news
            for link in self.links:
                link.outbox.put(news)

    def disband(self) -> None:
        endings = [process.poll() for process in self._processes]
        for process, link in zip(self._processes, self.links, strict=False):
            process.kill()
            link.outbox.put(None)
        for process in self._processes:
            process.wait()
        self.confer()
        self.links, self._processes = [], []
        for code in filter(None, endings):
            warnings.warn(f"one of the solve's processes ended with {how_it_ended(code)}", RuntimeWarning, 2)
