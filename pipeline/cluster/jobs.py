"""A Dask scheduler in the driver, with batch jobs as its source of workers."""

import secrets
import shutil
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from distributed import Security

from kepsolve.errors import InputError, KepsolveError

from ..files import write_atomically
from ..runner.backends import Backend, own_scheduler
from ..runner.dask_settings import own_configuration
from ..runner.open_files import allow_open_files
from .address import driver_address
from .fleet import Fleet
from .logs import log_folder
from .outside_settings import warn_of_outside_settings
from .schedulers import SCHEDULERS
from .script import key_folder, make_script
from .settings import ClusterSettings

FILES_PER_WORKER = 4


@contextmanager
def _temporary_keys(keys: Path) -> Iterator[Security]:
    """A certificate for this run alone, where its jobs and no other user can read it."""
    with own_configuration():
        security = Security.temporary()
    # The jobs that a killed run has left in the queue then fail at once.
    for old in keys.parent.glob(key_folder(Path(), "kepsolve-??????").name):
        shutil.rmtree(old, ignore_errors=True)
    keys.parent.mkdir(exist_ok=True)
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
    name = f"kepsolve-{secrets.token_hex(3)}"  # Older PBS allows no more than these 15 characters.
    scheduler = SCHEDULERS[settings.scheduler](name, settings.directives, settings.command_timeout)
    for command in (scheduler.submit_command[0], scheduler.cancel_command):
        if not shutil.which(command):
            raise InputError(
                f"{settings.path}: this machine has no {command}. Run on the cluster's login node"
            )
    warn_of_outside_settings(settings)
    host, script = driver_address(settings), log_folder(folder) / f"{name}.sh"
    allow_open_files(settings.jobs * settings.cores, FILES_PER_WORKER)
    with ExitStack() as stack:
        security = stack.enter_context(_temporary_keys(key_folder(folder, name))) if settings.tls else None
        options = {"protocol": "tls://" if settings.tls else "tcp://", "scheduler_port": settings.port}
        try:
            client = stack.enter_context(own_scheduler(n_workers=0, host=host, security=security, **options))
        except (OSError, RuntimeError) as error:
            raise KepsolveError(f"{settings.path}: cannot listen on {host}: {error}") from None
        address = client.scheduler_info()["address"]
        write_atomically(script, make_script(settings, folder, address, name).encode())
        yield Backend(client, stack.enter_context(Fleet(settings, scheduler, script)).maintain)
