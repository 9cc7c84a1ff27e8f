"""``kepsolve convert``: write a pool in another format."""

from pathlib import Path

import click

from kepsolve import formats
from kepsolve.support.text import counted, printable

from .pool_options import Reading, pool_options


@click.command()
@click.argument("source", metavar="POOL", type=click.Path(path_type=Path))
@click.argument("target", metavar="OUTPUT", type=click.Path(path_type=Path))
@pool_options
@click.option(
    "--to",
    type=click.Choice(sorted(formats.WRITABLE), case_sensitive=False),
    help="The format to write, where the suffix of OUTPUT does not tell.",
)
def command(source: Path, target: Path, reading: Reading, to: str | None) -> None:
    """Write a pool in another format.

    OUTPUT ends in .csv, .parquet, .json (for kep_solver) or .wmd (PrefLib), and then perhaps in .gz or
    .xz. NAME.csv gets NAME.owners.csv beside it. A warning tells what the format cannot hold.
    """
    pool, inputs = reading.load(source)
    written = formats.save(pool, target, format=to, keep=inputs)
    ndds = int(pool.ndd.sum())
    click.echo(
        f"Wrote {' and '.join(map(printable, written))}: {counted(len(pool.ids) - ndds, 'pair')}, "
        f"{counted(ndds, 'non-directed donor')}, {counted(len(pool.tail), 'arc')}.",
        err=True,
    )
