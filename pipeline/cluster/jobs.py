"""Keep the wanted number of batch jobs in the queue, and cancel them all at the end."""

import asyncio
import shutil
import socket
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from distributed import Client, Security
from distributed.utils import get_ip_interface

from kepsolve.errors import InputError, KepsolveError
from kepsolve.support.text import printable

from ..files import write_atomically
from ..runner.backends import Backend, own_scheduler
from ..runner.progress import say
from .script import JOBS, log_folder, make_job
from .settings import ClusterSettings

LOST_AFTER = 3.0
"""A job whose workers have all been gone for so many seconds is replaced."""
SUBMIT_AGAIN_AFTER = 60.0
SUBMISSIONS_AT_ONCE = 5
"""Between two looks at the workers, so that a run of many jobs can be stopped while they go in."""


class Fleet:
    def __init__(self, settings: ClusterSettings, logs: Path, client: Client, keys: Path | None) -> None:
        self._settings, self._logs, self._client, self._keys = settings, logs, client, keys
        self._address: str = client.scheduler_info()["address"]
        self._jobs: dict[str, Any] = {}
        self._seen: dict[str, float] = {}
        self._submitted = 0
        self._next_try = 0.0

    def maintain(self, workers: set[str]) -> None:
        now = time.monotonic()
        # The workers of job7 are called job7-0, job7-1 and so on.
        self._seen |= dict.fromkeys({name.partition("-")[0] for name in workers} & self._jobs.keys(), now)
        self._cancel([name for name, seen in self._seen.items() if now - seen > LOST_AFTER])
        for _ in range(min(SUBMISSIONS_AT_ONCE, self._settings.jobs - len(self._jobs))):
            if now >= self._next_try:
                self._submit()

    def _submit(self) -> None:
        name = f"job{self._submitted + 1}"
        job = make_job(self._settings, self._logs, self._address, name, self._keys)
        try:
            self._client.sync(job.start)
        except (RuntimeError, ValueError, OSError) as error:
            reason = printable(str(error).rpartition("stderr:")[2].strip())
            message = f"{self._settings.path}: {job.submit_command} refused the job: {reason}"
            if not self._submitted:
                raise InputError(message) from None
            # A full queue or a busy controller should not end a run that is under way.
            say(f"Warning: {message}. Trying again in {SUBMIT_AGAIN_AFTER:g} s")
            self._next_try = time.monotonic() + SUBMIT_AGAIN_AFTER
        else:
            self._submitted += 1
            self._jobs[name] = job
            say(f"Submitted job {job.job_id}")

    def _cancel(self, names: list[str]) -> None:
        async def close(jobs: list[Any]) -> None:
            for start in range(0, len(jobs), 50):
                await asyncio.gather(*(job.close() for job in jobs[start : start + 50]))

        for name in names:
            self._seen.pop(name, None)
        if names:
            self._client.sync(close, [self._jobs.pop(name) for name in names])

    def close(self) -> None:
        self._cancel(list(self._jobs))

    def advice(self) -> str:
        return (
            f"The job logs are in {self._logs}. If there are none, the jobs were still queued: "
            f"raise startup_timeout in {self._settings.path}. If the workers cannot connect, set interface"
        )


def _host(settings: ClusterSettings) -> str:
    """The driver's address for the workers. Left to itself, Dask would probe a public one to find it."""
    try:
        if settings.interface and not settings.host:
            return str(get_ip_interface(settings.interface))
        return socket.gethostbyname(settings.host or socket.gethostname())
    except (OSError, ValueError) as error:
        raise InputError(f"{settings.path}: set interface or host to one of this machine: {error}") from None


@contextmanager
def _temporary_keys(keys: Path) -> Iterator[Security]:
    """A certificate for this run alone, where its jobs and no other user can read it."""
    security = Security.temporary()
    shutil.rmtree(keys, ignore_errors=True)
    keys.mkdir(mode=0o700)
    try:
        worker = security.get_tls_config_for_role("worker")
        write_atomically(keys / "certificate.pem", worker["cert"].encode())
        write_atomically(keys / "key.pem", worker["key"].encode())
        yield security
    finally:
        shutil.rmtree(keys, ignore_errors=True)


@contextmanager
def batch_jobs(settings: ClusterSettings, folder: Path) -> Iterator[Backend]:
    command = JOBS[settings.scheduler].submit_command
    if not shutil.which(command):
        raise InputError(f"{settings.path}: this machine has no {command}. Run on the cluster's login node")
    host, logs = _host(settings), log_folder(folder)
    keys = folder.absolute() / ".tls" if settings.tls else None
    with ExitStack() as stack:
        security = stack.enter_context(_temporary_keys(keys)) if keys else None
        protocol = "tls://" if keys else "tcp://"
        try:
            client = stack.enter_context(
                own_scheduler(n_workers=0, host=host, protocol=protocol, security=security)
            )
        except (OSError, RuntimeError) as error:
            raise KepsolveError(f"{settings.path}: cannot listen on {host}: {error}") from None
        fleet = Fleet(settings, logs, client, keys)
        stack.callback(fleet.close)
        yield Backend(client, settings.startup_timeout, fleet.advice, fleet.maintain)
