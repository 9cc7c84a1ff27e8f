"""Where workers come from: this machine, or a Dask scheduler that somebody else started."""

import ipaddress
import logging
import signal
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from multiprocessing import resource_tracker
from typing import Any
from urllib.parse import urlsplit

from distributed import Client, LocalCluster

from kepsolve.errors import InputError, InputWarning, KepsolveError

from .dask_settings import own_configuration
from .open_files import allow_open_files
from .worker import close_idle_children

LOOPBACK = "127.0.0.1"
FILES_PER_LOCAL_WORKER = 12
NO_MEMORY_LIMIT = 2**62


@dataclass(frozen=True)
class WorkerNames:
    present: frozenset[str] = frozenset()
    retired: frozenset[str] = frozenset()
    """Those that ever left because their job's time was up."""


@dataclass(frozen=True)
class Backend:
    client: Client
    maintain: Callable[[WorkerNames], str]
    """Called often. It returns words for the progress line, and raises if no worker can be hoped for."""

    def survey(self, retired: frozenset[str] = frozenset()) -> tuple[list[str], str]:
        """Each worker's address, once for each of its threads, and the words of ``maintain``."""
        try:
            workers = self.client.scheduler_info(n_workers=-1).get("workers", {})
        except OSError:
            workers = {}
        if self.client.status != "running":
            raise KepsolveError("the connection to the Dask scheduler was lost")
        present = frozenset(str(worker["name"]) for worker in workers.values())
        addresses = [address for address, worker in workers.items() for _ in range(worker["nthreads"])]
        return addresses, self.maintain(WorkerNames(present, retired))


def _patience(seconds: float, advice: str) -> Callable[[WorkerNames], str]:
    last_seen = time.monotonic()

    def maintain(workers: WorkerNames) -> str:
        nonlocal last_seen
        if workers.present:
            last_seen = time.monotonic()
        elif time.monotonic() - last_seen > seconds:
            raise KepsolveError(f"no worker came within {seconds:g} s. {advice}")
        return ""

    return maintain


def is_loopback(host: str) -> bool:
    with suppress(ValueError):
        return ipaddress.ip_address(host).is_loopback
    return host == "localhost"


@contextmanager
def _shielded() -> Iterator[None]:
    """Threads started within never see Ctrl-C, and neither do the processes that they start.

    A terminal sends it to the workers too, but it is for the driver to act on it.
    """
    resource_tracker.ensure_running()  # Starting it later would lift the mask.
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


@contextmanager
def own_scheduler(**options: Any) -> Iterator[Client]:
    """A scheduler in this process, without a dashboard."""
    with own_configuration(), ExitStack() as stack:
        with _shielded():
            cluster = LocalCluster(
                dashboard_address=f"{LOOPBACK}:0",
                worker_dashboard_address=f"{LOOPBACK}:0",
                scheduler_kwargs={"dashboard": False},
                silence_logs=logging.CRITICAL,
                **options,
            )
            stack.enter_context(cluster)
        yield stack.enter_context(Client(cluster, set_as_default=False))


@contextmanager
def local(workers: int) -> Iterator[Backend]:
    allow_open_files(workers, FILES_PER_LOCAL_WORKER)
    with own_scheduler(
        host=LOOPBACK,
        n_workers=workers,
        processes=True,
        threads_per_worker=1,
        memory_limit=0,
    ) as client:
        yield Backend(client, _patience(120, "Is this machine out of memory?"))


def full_address(address: str) -> str:
    """With its protocol, which off loopback is TLS unless the user says otherwise."""
    try:
        parts = urlsplit(address if "://" in address else f"//{address}")
        host, port = parts.hostname, parts.port
    except ValueError:
        host = port = None
    if not host or not port:
        raise InputError(f"--scheduler: {address!r} is not an address like tls://HOST:8786")
    if parts.scheme == "tcp" and not is_loopback(host):
        warnings.warn(f"traffic to {address} is not encrypted: prefer tls://", InputWarning, stacklevel=1)
    return address if parts.scheme else f"{'tcp' if is_loopback(host) else 'tls'}://{address}"


@contextmanager
def remote(address: str) -> Iterator[Backend]:
    """``address`` comes from ``full_address``."""
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        hint = " (TLS needs certificates in Dask's configuration)" if address.startswith("tls") else ""
        raise InputError(f"--scheduler: cannot connect to {address}{hint}: {error}") from None
    with client:
        try:
            yield Backend(client, _patience(600, f"Start some with: dask worker {address} --nthreads 1"))
        finally:
            if client.status == "running":
                with suppress(OSError):
                    client.run(close_idle_children, on_error="ignore", callback_timeout=5)
