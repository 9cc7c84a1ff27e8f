"""``kepsolve run``."""

from pathlib import Path
from typing import Any

import click

from .running import open_study, run_options, run_study


@click.command("run")
@click.argument("study", required=False)
@click.option("--out", type=click.Path(path_type=Path), metavar="DIR", help="The run folder.")
@run_options
def command(study: str | None, out: Path | None, **options: Any) -> None:
    """Solve what is missing of a study.

    STUDY is a TOML file or the name of a built-in study. Results are saved as they finish, and the
    same command resumes. So does `kepsolve run DIR`, with the study that the folder holds.

    Exit status 1 means that a task failed.
    """
    from ..store.manifest import read_manifest

    if study is not None and out is not None:
        run_study(open_study(study), out, report=False, **options)
    elif folder := out or (study and Path(study).is_dir() and Path(study)):
        run_study(read_manifest(folder).file, folder, report=False, **options)
    else:
        raise click.UsageError("Give a study and --out DIR, or a run folder.")
