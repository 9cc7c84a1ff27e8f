"""The driver's loop: keep every worker busy with one batch, and store the rows that come back."""

import pickle
import secrets
import time
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from queue import Empty, SimpleQueue

from distributed import Future, KilledWorker

from kepsolve.errors import KepsolveError

from ..studies.kind import Row, Task
from .backends import Backend
from .backlog import Backlog
from .sharing import share_out
from .stopping import Stopped
from .worker import Batch, Update, run_batch, run_call

TICK = 0.5
"""Seconds between writes to disk and looks at the workers."""
LINGER = 0.75
"""Seconds that a stopped run waits for the rows that are on their way."""
WORKER_DEATHS = 4
"""A task that was running when so many workers died is taken to be the cause."""


@dataclass
class _RunningBatch:
    future: "Future[None]"
    unfinished: dict[int, Task]
    wants_help: bool = False
    """Whether its present task can use idle workers."""


class Dispatcher:
    def __init__(
        self,
        backend: Backend,
        folder: Path,
        tasks: Sequence[Task],
        limit_of: Callable[[Task], float],
        memory_limit: int,
        on_row: Callable[[Task, Row], None],
        continues: bool = False,
    ) -> None:
        """With ``continues``, tasks go on from their checkpoints."""
        self._backend, self._client = backend, backend.client
        self._folder, self._memory_limit = folder.absolute(), memory_limit
        self._limit_of, self._on_row, self._continues = limit_of, on_row, continues
        self._backlog = Backlog(tasks)
        self._topic = f"kepsolve-{secrets.token_hex(8)}"
        self._updates: SimpleQueue[bytes] = SimpleQueue()
        self._running: dict[int, _RunningBatch] = {}
        self._submitted = 0
        self._deaths: Counter[str] = Counter()
        self._workers = 0
        self._retired: frozenset[str] = frozenset()
        self._note = ""
        self._shares: dict[str, list[str]] = {}

    def run(self, on_tick: Callable[[str], None]) -> None:
        """Until all tasks have a row, or ``on_tick``, which gets words about the workers, raises."""
        self._client.subscribe_topic(self._topic, lambda event: self._updates.put(event[1]))
        try:
            while self._backlog or self._running:
                on_tick(", ".join(filter(None, [f"workers: {self._workers}", self._note])))
                self._survey()
                self._recover()
                until = time.monotonic() + (TICK if self._workers else TICK / 5)
                while (self._backlog or self._running) and (wait := until - time.monotonic()) > 0:
                    self._submit()
                    with suppress(Empty):
                        self._receive(pickle.loads(self._updates.get(timeout=wait)))
        except Stopped:
            self._collect_stragglers()
            raise
        finally:
            while not self._updates.empty():
                self._store(pickle.loads(self._updates.get()))
            for batch in self._running.values():
                batch.future.release()

    def _collect_stragglers(self) -> None:
        """A worker holds a finished row for a moment, in case more follow."""
        until = time.monotonic() + (LINGER if self._running else 0)
        while (wait := until - time.monotonic()) > 0:
            with suppress(Empty):
                self._store(pickle.loads(self._updates.get(timeout=wait)))

    def _survey(self) -> None:
        addresses, self._note = self._backend.survey(self._retired)
        self._workers = len(addresses)
        self._share_idle_workers(addresses)

    def _share_idle_workers(self, addresses: list[str]) -> None:
        """Once no task waits, tell the solves that have asked which workers they may use."""
        askers = [str(number) for number, batch in self._running.items() if batch.wants_help]
        shares = {}
        if askers and not self._backlog and len(self._running) < self._workers:
            idle = Counter(addresses)
            for address, keys in self._client.processing().items():
                idle[address] -= sum(not str(key).startswith(run_call.__name__) for key in keys)
            shares = share_out([*idle.elements()], askers, self._shares)
        if shares != self._shares:
            self._client.set_metadata(self._topic, shares)
            self._shares = shares

    def _submit(self) -> None:
        # With no more batches than workers, none can get stuck behind a solve of several hours.
        while self._backlog and len(self._running) < self._workers:
            tasks = self._backlog.take(self._workers)
            self._submitted = number = self._submitted + 1
            limits = tuple(map(self._limit_of, tasks))
            batch = Batch(
                self._topic,
                number,
                self._folder,
                pickle.dumps(tasks),
                limits,
                self._memory_limit,
                self._continues,
            )
            future = self._client.submit(run_batch, batch, key=f"{self._topic}-{number}")
            self._running[number] = _RunningBatch(future, dict(enumerate(tasks)))

    def _store(self, update: Update) -> None:
        # Dask may run a batch again after losing its worker, so a row can come twice.
        batch = self._running.get(update.number)
        if batch:
            batch.wants_help = update.wants_help
        for position, row in update.rows.items():
            if batch and (task := batch.unfinished.pop(position, None)):
                self._backlog.observe(task, row["wall_seconds"])
                self._on_row(task, row)

    def _receive(self, update: Update) -> None:
        self._store(update)
        if update.last and update.number in self._running:
            self._end_batch(update.number)
        if update.retire:
            address, name = update.retire
            self._retired |= {name}
            self._client.retire_workers([address], close_workers=True)
            self._workers = max(0, self._workers - 1)

    def _end_batch(self, number: int) -> None:
        batch = self._running.pop(number)
        batch.future.release()
        self._backlog.put_back(batch.unfinished.values())

    def _recover(self) -> None:
        """Hand out again what is left of the batches whose workers died."""
        for number, batch in list(self._running.items()):
            if batch.future.status == "cancelled":
                raise KepsolveError("the Dask scheduler cancelled our tasks")
            if batch.future.status != "error":
                continue
            if not isinstance(error := batch.future.exception(), KilledWorker):
                raise KepsolveError(f"a worker cannot run tasks: {error!r}")
            if batch.unfinished:
                position, task = next(iter(batch.unfinished.items()))
                self._deaths[task.key] += 1
                if self._deaths[task.key] >= WORKER_DEATHS:
                    del batch.unfinished[position]
                    row = {"status": "failed", "cause": f"{WORKER_DEATHS} workers died while running it"}
                    self._on_row(task, row | {"time_limit": self._limit_of(task), "finished": time.time()})
            self._end_batch(number)
