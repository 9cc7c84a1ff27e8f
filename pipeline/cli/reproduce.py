"""``kepsolve reproduce``."""

from pathlib import Path
from typing import Any

import click

from .running import run_options, run_study


@click.command("reproduce")
@click.option(
    "--out", type=click.Path(path_type=Path), metavar="DIR", help="The run folder.  [default: runs/NAME]"
)
@click.option("--quick", is_flag=True, help="Every metric on a few small sets, in under two minutes.")
@click.option("--study", metavar="NAME", help="Another built-in study than 'paper', such as 'laptop'.")
@click.option("--published-profiles", is_flag=True, help="Use saidman and delorme, not their -web variants.")
@run_options
def command(
    out: Path | None, quick: bool, study: str | None, published_profiles: bool, **options: Any
) -> None:
    """Generate, run and report the paper's experiments.

    Prints our figures beside the paper's. The whole paper is work for a cluster: on one machine,
    start with --quick or --study laptop. The same command resumes a run that was stopped.
    """
    from .. import studies

    if quick and study:
        raise click.UsageError("Give --quick or --study, not both.")
    name = "quick" if quick else study or "paper"
    text = studies.built_in_text(name)
    if published_profiles:
        text, name = text.replace('-web"', '"'), f"{name}-published"
    run_study(studies.parse(text, name), out or Path("runs", name), report=True, **options)
