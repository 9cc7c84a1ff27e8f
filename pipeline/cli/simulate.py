"""``kepsolve simulate``."""

from pathlib import Path
from typing import Any

import click

from .running import open_study, run_options, run_study


@click.command("simulate")
@click.argument("study", required=False)
@click.option(
    "--out", type=click.Path(path_type=Path), metavar="DIR", help="The run folder.  [default: runs/NAME]"
)
@click.option("--quick", is_flag=True, help="A few small programmes, in under a minute.")
@run_options
def command(study: str | None, out: Path | None, quick: bool, **options: Any) -> None:
    """Simulate many rounds, with and without credits.

    STUDY is a TOML file, or a run folder to resume. Without it, the built-in study 'credits' compares the
    three mechanisms; `kepsolve study credits` prints it, to edit. The same command resumes a stopped run.
    """
    if quick and study:
        raise click.UsageError("Give --quick or a STUDY, not both.")
    name = "credits-quick" if quick else study or "credits"
    file = open_study(name)
    if file.kind != "simulation":
        raise click.UsageError(f'{name} does not say kind = "simulation". Use `kepsolve run` for it.')
    resumed = study is not None and Path(study, "run.json").is_file()
    run_study(file, out or (Path(name) if resumed else Path("runs", Path(name).stem)), report=True, **options)
