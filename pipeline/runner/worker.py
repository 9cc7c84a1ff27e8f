"""What a Dask worker does with a batch. Rows go back as events, so that none waits for its batch."""

import math
import os
import pickle
import time
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import psutil
from distributed import Reschedule, Worker, get_worker
from distributed.core import Status

from kepsolve.errors import KepsolveError

from .calls import TaskSetting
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
    continues: bool


@dataclass
class Update:
    """What a worker tells the driver about a batch."""

    number: int
    rows: dict[int, dict[str, Any]] = field(default_factory=dict)
    """By position in the batch."""
    last: bool = False
    retire: tuple[str, str] | None = None
    """The worker's address and name, if its job has too little time left for the next task."""
    wants_help: bool = False
    """The solve that is running sends this, if it can use idle workers."""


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
        _stop_if_unwanted(self.worker, self._key)


def _stop_if_unwanted(worker: Worker, key: Any) -> None:
    """Dask does not interrupt a running task when its client or its worker goes away."""
    state = worker.state.tasks.get(key)
    if state is None or state.state == "cancelled" or worker.status in (Status.closing, Status.closed):
        raise Reschedule


def _setting(batch: Batch, worker: Worker) -> TaskSetting:
    """A solver child reaches the scheduler with its worker's certificate."""
    security, own = worker.security, worker.security.get_tls_config_for_role("worker")
    certificates = {
        "require_encryption": security.require_encryption,
        "tls_ca_file": own["ca_file"],
        "tls_client_cert": own["cert"],
        "tls_client_key": own["key"],
    }
    scheduler = worker.scheduler.address
    return TaskSetting(
        batch.continues, scheduler, certificates, batch.topic, batch.number, batch.memory_limit
    )


def _fits(time_limit: float) -> bool:
    # A new worker takes any task: else a slow start would retire job after job with nothing done.
    new = not _has_worked and time.time() - psutil.Process().create_time() < NEW_FOR
    return new or time.time() + time_limit + GRACE <= float(os.environ.get(RETIRE_AT, "inf"))


def _take_child() -> SolverChild:
    with suppress(IndexError):
        return _idle.pop()
    return SolverChild()


def _put_back(child: SolverChild, memory_limit: int) -> None:
    if child.needs_replacing(memory_limit) or not child.alive:
        child.close()
    else:
        _idle.append(child)


def run_batch(batch: Batch) -> None:
    global _has_worked
    link, child = _Link(batch), _take_child()
    setting = _setting(batch, link.worker)
    try:
        for position, limit in enumerate(batch.time_limits):
            if not _fits(limit):
                link.update.retire = link.worker.address, str(link.worker.name)
                break
            if not child.alive:
                child.close()
                child = SolverChild()
            row = child.run(
                batch.folder, batch.tasks, position, limit, batch.memory_limit, link.tick, setting
            )
            if row["status"] == "failed" and not child.alive:
                # A scheduler that ends a job signals all its processes. That is no fault of the task.
                time.sleep(2 * POLL)
                link.tick()
            _has_worked = True
            row |= {
                name: row[name] + child.earlier_seconds for name in row.keys() & {"seconds", "wall_seconds"}
            }
            row |= {
                "time_limit": limit + round(child.earlier_seconds),
                "finished": time.time(),
                "versions": versions(),
                "machine": machine(),
            }
            link.update.rows[position] = row
    except BaseException:
        child.close()
        raise
    _put_back(child, batch.memory_limit)
    link.update.last = True
    link.send()


def run_call(task: bytes, memory_limit: int) -> bytes:
    """Answer the one `Call` of a pickled list."""
    worker, child = get_worker(), _take_child()
    tick = partial(_stop_if_unwanted, worker, worker.get_current_task())
    try:
        row = child.run(Path(), task, 0, math.inf, memory_limit, tick)
    except BaseException:
        child.close()
        raise
    _put_back(child, memory_limit)
    if row["status"] == "failed":
        raise KepsolveError(row["cause"])
    return bytes(row["answer"])


def close_idle_children() -> None:
    with suppress(IndexError):
        while True:
            _idle.pop().close()
