"""What a Dask worker does with a batch. Rows go back as events, so that none waits for its batch."""

import os
import pickle
import time
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import psutil
from distributed import Reschedule, get_worker
from distributed.core import Status

from .provenance import machine, versions
from .supervisor import GRACE, POLL, SolverChild

RETIRE_AT = "KEPSOLVE_RETIRE_AT"
"""Set in a batch job: the Unix time by which its workers must be done."""
NEW_FOR = 60.0

_idle: list[SolverChild] = []
_has_worked = False


@dataclass(frozen=True)
class Batch:
    topic: str
    number: int
    folder: Path
    tasks: bytes
    """A pickled list, so that the worker itself loads no numerical library."""
    time_limits: tuple[float, ...]
    memory_limit: int


@dataclass
class Update:
    """What a worker tells the driver about a batch."""

    number: int
    rows: dict[int, dict[str, Any]] = field(default_factory=dict)
    """By position in the batch."""
    last: bool = False
    retire: tuple[str, str] | None = None
    """The worker's address and name, if its job has too little time left for the next task."""


class _Link:
    """The worker's line to the driver."""

    def __init__(self, batch: Batch) -> None:
        self.worker = get_worker()
        self.update = Update(batch.number)
        self._topic = batch.topic
        self._key = self.worker.get_current_task()
        self._sent = 0.0

    def send(self) -> None:
        self.worker.log_event(self._topic, pickle.dumps(self.update))
        self.update, self._sent = Update(self.update.number), time.monotonic()

    def tick(self) -> None:
        if self.update.rows and time.monotonic() - self._sent >= POLL:
            self.send()
        # Dask does not interrupt a running task when its client or its worker goes away.
        state = self.worker.state.tasks.get(self._key)
        if (
            state is None
            or state.state == "cancelled"
            or self.worker.status in (Status.closing, Status.closed)
        ):
            raise Reschedule


def _fits(time_limit: float) -> bool:
    # A new worker takes any task: else a slow start would retire job after job with nothing done.
    new = not _has_worked and time.time() - psutil.Process().create_time() < NEW_FOR
    return new or time.time() + time_limit + GRACE <= float(os.environ.get(RETIRE_AT, "inf"))


def _take_child() -> SolverChild:
    with suppress(IndexError):
        return _idle.pop()
    return SolverChild()


def run_batch(batch: Batch) -> None:
    global _has_worked
    link, child = _Link(batch), _take_child()
    try:
        for position, limit in enumerate(batch.time_limits):
            if not _fits(limit):
                link.update.retire = link.worker.address, str(link.worker.name)
                break
            if not child.alive:
                child.close()
                child = SolverChild()
            row = child.run(batch.folder, batch.tasks, position, limit, batch.memory_limit, link.tick)
            if row["status"] == "failed" and not child.alive:
                # A scheduler that ends a job signals all its processes. That is no fault of the task.
                time.sleep(2 * POLL)
                link.tick()
            _has_worked = True
            row |= {
                "time_limit": limit,
                "finished": time.time(),
                "versions": versions(),
                "machine": machine(),
            }
            link.update.rows[position] = row
    except BaseException:
        child.close()
        raise
    if child.worn(batch.memory_limit):
        child.close()
    else:
        _idle.append(child)
    link.update.last = True
    link.send()


def close_idle_children() -> None:
    with suppress(IndexError):
        while True:
            _idle.pop().close()
