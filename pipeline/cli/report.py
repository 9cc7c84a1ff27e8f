"""``kepsolve report``."""

from pathlib import Path

import click


@click.command("report")
@click.argument("folder", type=click.Path(path_type=Path), metavar="DIR")
def command(folder: Path) -> None:
    """Reduce a run to tables, figures and one page, in DIR/report/.

    It solves nothing. On a run that is still going, or was stopped, it marks what is incomplete.
    """
    from ..report import write_report

    click.echo(write_report(folder))
