"""``kepsolve status``."""

from pathlib import Path

import click


@click.command("status")
@click.argument("folder", type=click.Path(path_type=Path), metavar="DIR")
def command(folder: Path) -> None:
    """Count the done, infeasible, timed-out, failed and pending tasks of a run.

    It can be used while the run goes on.
    """
    from ..store import read_run
    from ..store.status import status_text

    click.echo(status_text(read_run(folder)))
