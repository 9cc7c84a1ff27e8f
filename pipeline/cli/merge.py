"""``kepsolve merge``."""

from pathlib import Path

import click

from .output_paths import check_writable


@click.command("merge")
@click.argument("folders", nargs=-1, required=True, type=click.Path(path_type=Path), metavar="DIR...")
@click.option(
    "--out", required=True, type=click.Path(path_type=Path), metavar="DIR", help="The new run folder."
)
def command(folders: tuple[Path, ...], out: Path) -> None:
    """Join runs of one study, such as those of two machines.

    Each task keeps its best-proven row, and the runs themselves stay as they are. Runs that differ in
    their pools, rules or code, or that prove different optima, are refused with the difference.
    """
    from ..store import read_run
    from ..store.merging import merge
    from ..store.status import status_text

    check_writable(out, is_folder=True)
    merge(folders, out)
    click.echo(status_text(read_run(out)))
