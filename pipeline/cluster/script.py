"""The script of a batch job of workers. dask-jobqueue writes its header and its command."""

import math
import shlex
import sys
import tempfile
from importlib import import_module
from pathlib import Path
from typing import Any
from unittest.mock import patch

from ..runner.backends import LOOPBACK
from ..runner.worker import RETIRE_AT
from .logs import log_folder
from .schedulers import SCHEDULERS
from .settings import ClusterSettings, clock


def _job_class(scheduler: str) -> Any:
    with patch("signal.signal"):  # On import it would make Ctrl-C a plain exit, with the status 0.
        module = import_module(f"dask_jobqueue.{scheduler}")
    return getattr(module, f"{scheduler.upper()}Job")


def key_folder(folder: Path, name: str) -> Path:
    """Of the TLS certificate and its key."""
    return folder.absolute() / f".{name}.tls"


def _own_options(settings: ClusterSettings) -> dict[str, Any]:
    """What each scheduler spells in its own way."""
    walltime = clock(settings.walltime)
    if settings.scheduler == "lsf":
        minutes = clock(math.ceil(settings.walltime / 60) * 60).removesuffix(":00")
        return {"project": settings.account, "walltime": minutes}
    if settings.scheduler == "sge":
        return {"project": settings.account, "walltime": walltime}
    if settings.scheduler == "slurm":
        megabytes = math.ceil(settings.memory / 2**20)
        return {"account": settings.account, "walltime": walltime, "job_mem": f"{megabytes}M"}
    return {"account": settings.account, "walltime": walltime}


def _worker_arguments(settings: ClusterSettings, keys: Path | None) -> list[str]:
    arguments = ["--lifetime", f"{settings.lifetime}s", "--lifetime-stagger", "0s"]
    arguments += ["--no-dashboard", "--dashboard-address", f"{LOOPBACK}:0"]
    if settings.interface:
        arguments += ["--interface", settings.interface]
    if keys:
        certificate, key = str(keys / "certificate.pem"), str(keys / "key.pem")
        arguments += ["--protocol", "tls", "--tls-ca-file", certificate, "--tls-cert", certificate]
        arguments += ["--tls-key", key]
    return [shlex.quote(argument) for argument in arguments]


def _prologue(settings: ClusterSettings) -> list[str]:
    return [
        f"export {RETIRE_AT}=$(($(date +%s) + {settings.lifetime}))",
        "export DASK_DISTRIBUTED__WORKER__PROFILE__ENABLED=False",
        # Each arena and each BLAS thread reserves virtual memory, which some schedulers limit.
        "export MALLOC_ARENA_MAX=2 OPENBLAS_NUM_THREADS=1",
        # One process watches all the job's workers.
        'ulimit -Sn "$(ulimit -Hn)" 2>/dev/null',
        *settings.setup,
    ]


def _directives(settings: ClusterSettings) -> list[str]:
    shell = "-S /bin/bash"  # SGE ignores the script's first line, and its default is csh.
    skipped = any(part in f"#$ {shell}" for part in settings.skip_directives)
    return [*([shell] if settings.scheduler == "sge" and not skipped else []), *settings.directives]


def make_script(settings: ClusterSettings, folder: Path, address: str, name: str) -> str:
    """All the jobs of a run have this script. It names its workers JOB_pPID, or JOB_pPID-0 and so on."""
    logs = log_folder(folder)
    # dask-jobqueue makes the log folder, and a dry run is to leave nothing.
    with tempfile.TemporaryDirectory() as stand_in:
        job = _job_class(settings.scheduler)(
            address,
            name=name,
            job_name=name,
            queue=settings.queue,
            cores=settings.cores,
            processes=settings.cores,
            memory=f"{settings.memory}B",
            death_timeout=60,
            log_directory=stand_in,
            python=f"{shlex.quote(settings.python or sys.executable)} -P",
            job_script_prologue=_prologue(settings),
            job_extra_directives=_directives(settings),
            job_directives_skip=settings.skip_directives,
            worker_extra_args=_worker_arguments(settings, key_folder(folder, name) if settings.tls else None),
            **_own_options(settings),
        )
    number = SCHEDULERS[settings.scheduler].number_variable
    script: str = job.job_script()
    # With the process id, a job that the scheduler starts again does not clash with its old self.
    # Without the letter, Dask would read the name as one number.
    return script.replace(stand_in, str(logs)).replace(f" --name {name} ", f' --name "{number}_p$$" ')


def job_script(settings: ClusterSettings, folder: Path) -> str:
    """The script of a dry run, with placeholders for what only a real run knows."""
    address = f"{'tls' if settings.tls else 'tcp'}://DRIVER:{settings.port or 'PORT'}"
    return make_script(settings, folder, address, "kepsolve-RUN")
