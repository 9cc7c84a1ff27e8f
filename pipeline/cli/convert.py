"""``kepsolve convert``: write a pool in another format."""

from pathlib import Path

import click

from kepsolve import formats
from kepsolve.formats.common.usage import listing
from kepsolve.support.text import listed, printable

from .output_paths import check_writable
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
    .xz. NAME.csv gets NAME.owners.csv beside it, and NAME.donors.csv if the donors have ids or
    attributes of their own. NAME.wmd gets NAME.dat. A warning tells what the format cannot hold.
    """
    from kepsolve.plans.wording import arcs_in_words, pool_in_words

    check_writable(target)
    pool, inputs, usages = reading.load(source)
    for usage in usages:
        if usage.ignored:
            click.echo(printable(f"Warning: {usage.name}: not converted: {listing(usage.ignored)}"), err=True)
    written = formats.save(pool, target, format=to, keep=inputs)
    click.echo(
        f"Wrote {listed([*map(printable, written)])}: {pool_in_words(pool)}; {arcs_in_words(pool)}.",
        err=True,
    )
