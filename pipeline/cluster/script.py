"""The script of a batch job of workers. dask-jobqueue writes its header and its command."""

import math
import re
import shlex
import sys
import tempfile
from importlib import import_module
from pathlib import Path
from typing import Any
from unittest.mock import patch

from ..runner.backends import LOOPBACK
from ..runner.dask_settings import own_configuration
from ..runner.worker import RETIRE_AT
from .logs import log_folder
from .outside_settings import warn_of_outside_settings
from .schedulers import SCHEDULERS
from .settings import ClusterSettings, clock


def _job_class(scheduler: str) -> Any:
    # On import it would make Ctrl-C a plain exit with the status 0, and add a file to Dask's configuration.
    with patch("signal.signal"), patch("dask.config.ensure_file"):
        module = import_module(f"dask_jobqueue.{scheduler}")
    return getattr(module, f"{scheduler.upper()}Job")


def key_folder(folder: Path, name: str) -> Path:
    """Of the TLS certificate and its key."""
    return folder.absolute() / f".{name}.tls"


def _megabytes(settings: ClusterSettings) -> int:
    return math.ceil(settings.memory / 2**20)


def _own_options(settings: ClusterSettings) -> dict[str, Any]:
    """What each scheduler spells in its own way."""
    walltime = clock(settings.walltime)
    if settings.scheduler == "lsf":
        minutes = clock(math.ceil(settings.walltime / 60) * 60).removesuffix(":00")
        # Given a unit, it does not search lsf.conf for one. Its line for memory is replaced by ours.
        return {"project": settings.account, "walltime": minutes, "lsf_units": "mb"}
    if settings.scheduler == "sge":
        return {"project": settings.account, "walltime": walltime}
    if settings.scheduler == "slurm":
        return {"account": settings.account, "walltime": walltime, "job_mem": f"{_megabytes(settings)}M"}
    return {"account": settings.account, "walltime": walltime}


def _worker_arguments(settings: ClusterSettings, keys: Path | None) -> list[str]:
    arguments = ["--nworkers", str(settings.cores), "--nanny"]
    arguments += ["--lifetime", f"{settings.lifetime}s", "--lifetime-stagger", "0s"]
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
        r"unset $(env | sed -n 's/^\(DASK_[A-Za-z0-9_]*\)=.*/\1/p')",
        # Each arena and each BLAS thread reserves virtual memory, which some schedulers limit.
        "export MALLOC_ARENA_MAX=2 OPENBLAS_NUM_THREADS=1",
        # One process watches all the job's workers.
        'ulimit -Sn "$(ulimit -Hn)" 2>/dev/null',
        *settings.setup,
    ]


def _directives(settings: ClusterSettings) -> list[str]:
    """The usual header lines that dask-jobqueue does not write, and then the user's."""
    usual = []
    if settings.scheduler == "sge":
        usual = ["#$ -S /bin/bash"]  # SGE ignores the script's first line, and its default is csh.
    elif settings.scheduler == "lsf":
        # -M only limits and rusage only reserves. A site chooses the unit of a bare number, and whether
        # a reservation counts once for each core.
        usual = [f"#BSUB -M {_megabytes(settings)}MB"]
        if not re.search(r"rusage\[[^]]*\bmem\b", " ".join(settings.directives)):
            usual.append(f'#BSUB -R "rusage[mem={_megabytes(settings)}MB/host]"')
    kept = [line for line in usual if not any(part in line for part in settings.skip_directives)]
    return [*(line.partition(" ")[2] for line in kept), *settings.directives]


def _skipped(settings: ClusterSettings) -> list[str]:
    """Parts of the header lines of dask-jobqueue that are left out."""
    # Without an account it would take one from the variable PBS_ACCOUNT.
    return [*settings.skip_directives, "#BSUB -M ", *([] if settings.account else ["#PBS -A "])]


def make_script(settings: ClusterSettings, folder: Path, address: str, name: str) -> str:
    """All the jobs of a run have this script. It names its workers JOB_pPID, or JOB_pPID-0 and so on."""
    logs = log_folder(folder)
    scheduler, job_class = SCHEDULERS[settings.scheduler], _job_class(settings.scheduler)
    with (
        # dask-jobqueue makes the log folder, and a dry run is to leave nothing.
        tempfile.TemporaryDirectory() as stand_in,
        # It would fill whatever we leave open from Dask's configuration.
        own_configuration(),
    ):
        job = job_class(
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
            worker_command=f"{__package__}.job_worker",
            job_script_prologue=_prologue(settings),
            job_extra_directives=_directives(settings),
            job_directives_skip=_skipped(settings),
            worker_extra_args=_worker_arguments(settings, key_folder(folder, name) if settings.tls else None),
            **_own_options(settings),
        )
    number = scheduler.number_variable
    script: str = job.job_script()
    # With the process id, a job that the scheduler starts again does not clash with its old self.
    # Without the letter, Dask would read the name as one number.
    return script.replace(stand_in, str(logs)).replace(f" --name {name} ", f' --name "{number}_p$$" ')


def job_script(settings: ClusterSettings, folder: Path) -> str:
    """The script of a dry run, with placeholders for what only a real run knows."""
    warn_of_outside_settings(settings)
    address = f"{'tls' if settings.tls else 'tcp'}://DRIVER:{settings.port or 'PORT'}"
    return make_script(settings, folder, address, "kepsolve-RUN")
