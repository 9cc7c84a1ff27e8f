"""One batch job of workers, as dask-jobqueue submits it."""

import math
import re
import shlex
import sys
import tempfile
from pathlib import Path
from typing import Any

from dask_jobqueue.lsf import LSFJob
from dask_jobqueue.pbs import PBSJob
from dask_jobqueue.sge import SGEJob
from dask_jobqueue.slurm import SLURMJob

from kepsolve.errors import InputError

from ..runner.backends import LOOPBACK
from ..runner.worker import RETIRE_AT
from .settings import ClusterSettings, clock

JOBS = {"slurm": SLURMJob, "pbs": PBSJob, "sge": SGEJob, "lsf": LSFJob}


def log_folder(folder: Path) -> Path:
    logs = folder.absolute() / "logs"
    # The four schedulers have no common way to quote a path in a directive.
    if found := re.search(r"[^\w./+@=~-]", str(logs)):
        raise InputError(
            f"--cluster needs a run folder without {found[0]!r} in its path: {str(logs.parent)!r}"
        )
    return logs


def _own_options(settings: ClusterSettings) -> dict[str, Any]:
    """What each scheduler spells in its own way."""
    walltime = clock(settings.walltime)
    if settings.scheduler == "lsf":
        minutes = clock(math.ceil(settings.walltime / 60) * 60).removesuffix(":00")
        return {"project": settings.account, "walltime": minutes, "use_stdin": True}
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


def make_job(settings: ClusterSettings, logs: Path, address: str, name: str, keys: Path | None) -> Any:
    """A job that is not yet submitted. ``keys`` is the folder of the TLS certificate and its key."""
    return JOBS[settings.scheduler](
        address,
        name=name,
        job_name="kepsolve",
        queue=settings.queue,
        cores=settings.cores,
        processes=settings.cores,
        memory=f"{settings.memory}B",
        death_timeout=60,
        log_directory=str(logs),
        python=f"{shlex.quote(settings.python or sys.executable)} -P",
        job_script_prologue=[
            f"export {RETIRE_AT}=$(($(date +%s) + {settings.lifetime}))",
            "export DASK_DISTRIBUTED__WORKER__PROFILE__ENABLED=False",
            *settings.setup,
        ],
        job_extra_directives=settings.directives,
        job_directives_skip=settings.skip_directives,
        worker_extra_args=_worker_arguments(settings, keys),
        **_own_options(settings),
    )


def job_script(settings: ClusterSettings, folder: Path) -> str:
    """The script of a dry run, with placeholders for what only a real run knows."""
    address = f"{'tls' if settings.tls else 'tcp'}://DRIVER:PORT"
    keys = folder.absolute() / ".tls" if settings.tls else None
    # Making a job makes its log folder, and a dry run is to leave nothing.
    with tempfile.TemporaryDirectory() as logs:
        script: str = make_job(settings, Path(logs), address, "job1", keys).job_script()
    return script.replace(logs, str(log_folder(folder)))
