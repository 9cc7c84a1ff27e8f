"""What the commands that run a study share: their options, and the way from a study to its report."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from kepsolve.errors import InputError, KepsolveError

from ..platforms import require_posix
from .options import Command, with_options
from .output_paths import check_writable

if TYPE_CHECKING:
    from ..driver import Options
    from ..studies import StudyFile


RESUME = "Finished tasks are saved. To resume, run the same command again."

sets_option = click.option(
    "--sets",
    multiple=True,
    metavar="PATTERN",
    help="Only the sets that match, such as 'saidman*'. May be repeated.",
)

_OPTIONS = (
    click.option(
        "--workers",
        type=click.IntRange(1, 1024),
        metavar="N",
        help="Workers on this machine.  [default: one a core]",
    ),
    click.option("--scheduler", metavar="ADDRESS", help="Use the workers of a running Dask scheduler."),
    click.option(
        "--cluster", type=click.Path(path_type=Path), metavar="FILE", help="Submit workers as batch jobs."
    ),
    click.option("--dry-run", is_flag=True, help="With --cluster: print the job script, and submit nothing."),
    sets_option,
    click.option(
        "--retry-timeouts",
        type=float,
        metavar="SECONDS",
        help="Go on with only the timed-out tasks, for up to so long each.",
    ),
    click.option(
        "--memory-limit",
        metavar="SIZE",
        help="For one task, such as 4GB.  [default: its share of the memory]",
    ),
)


def run_options(command: Command) -> Command:
    """Add the options that ``run_study`` takes as keywords."""
    return with_options(_OPTIONS, command)


def open_study(study: str) -> "StudyFile":
    """The study in a file, in a run folder, or of a built-in name."""
    from .. import studies
    from ..store import manifest

    if Path(study).is_dir() and study not in studies.built_in_names():
        return manifest.read_manifest(Path(study)).file
    return studies.load(study)


def _options(cluster: Path | None = None, memory_limit: str | None = None, **given: Any) -> "Options":
    from ..cluster.settings import memory_in_bytes, read_settings
    from ..driver import Options

    if sum(source is not None for source in (cluster, given.get("workers"), given.get("scheduler"))) > 1:
        raise InputError("give only one of --workers, --scheduler and --cluster")
    if (limit := given.get("retry_timeouts")) is not None and not 0 < limit < math.inf:
        raise InputError(f"--retry-timeouts must be a positive number of seconds, not {limit:g}")
    memory = None if memory_limit is None else memory_in_bytes(memory_limit)
    if memory_limit is not None and memory is None:
        raise InputError(f"--memory-limit must be an amount with its unit, such as 4GB, not {memory_limit!r}")
    if given.get("scheduler") is not None:
        from ..runner.backends import full_address

        given["scheduler"] = full_address(given["scheduler"])
    return Options(cluster=None if cluster is None else read_settings(cluster), memory_limit=memory, **given)


def _job_script(file: "StudyFile", folder: Path, options: "Options") -> str:
    from ..cluster.script import job_script
    from ..driver import choose_sets

    if options.cluster is None:
        raise InputError("--dry-run prints a job script, so it needs --cluster")
    sets = choose_sets(file.study, options.sets)
    options.cluster.check_fits(max(options.limit_of(t) for t in file.study.tasks() if t.set_name in sets))
    return job_script(options.cluster, folder)


def run_study(file: "StudyFile", folder: Path, *, report: bool, dry_run: bool = False, **given: Any) -> None:
    """Generate, solve, and print the report or else the status. Exits with 1 if a task failed."""
    require_posix()
    from ..driver import run
    from ..runner.progress import say
    from ..runner.stopping import Stopped, stop_on_signals

    options = _options(**given)
    if dry_run:
        click.echo(_job_script(file, folder, options), nl=False)
        return
    check_writable(folder, is_folder=True)
    try:
        with stop_on_signals() as stop:
            outcomes = run(file, folder, options, stop)
    except Stopped as stopped:
        say(f"Stopped by {stopped.signal.name}. {RESUME}")
        raise SystemExit(128 + stopped.signal) from None
    except InputError:
        raise
    except (KepsolveError, OSError) as error:
        raise KepsolveError(f"{error}. {RESUME}") from None
    if report:
        from ..report import write_report

        click.echo(write_report(folder))
    elif outcomes:
        from ..store import read_run
        from ..store.status import status_text

        click.echo(status_text(read_run(folder)))
    if failed := outcomes["failed"]:
        raise KepsolveError(f"{failed:,} of the tasks failed. Run the same command again to retry them.")
