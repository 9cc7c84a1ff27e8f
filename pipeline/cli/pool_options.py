"""The options of every command that reads one pool.

@click.command()
@click.argument("pool_file", metavar="POOL", type=click.Path(path_type=Path))
@pool_options
def command(pool_file: Path, owners: Path | None, agents: str | None, format: str | None) -> None:
    pool = load_pool(pool_file, owners, agents, format)
"""

from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

import click

from kepsolve import formats
from kepsolve.errors import InputError
from kepsolve.files import same_file
from pipeline.cli.options import Command, with_options

if TYPE_CHECKING:
    from kepsolve.pool import Pool


_OPTIONS = (
    click.option(
        "--owners",
        type=click.Path(path_type=Path),
        metavar="OWNERS.csv",
        help="A table of id, agent and, optionally, ndd. NAME.owners.csv beside NAME.csv is found by itself.",
    ),
    click.option(
        "--agents",
        metavar="N|SIZES",
        help="Cut the pairs, in id order, into N agents, or into agents of these sizes, such as 50,25,25.",
    ),
    click.option(
        "--format",
        type=click.Choice(sorted(formats.FORMATS), case_sensitive=False),
        help="The pool's format, where its content does not tell.",
    ),
)


def pool_options(function: Command) -> Command:
    """Add --owners, --agents and --format, passed as ``owners``, ``agents`` and ``format``."""
    return with_options(_OPTIONS, function)


def load_pool(
    path: str | Path,
    owners: str | Path | None,
    agents: str | None,
    format: str | None,
    outputs: Iterable[str | Path | None] = (),
) -> "Pool":
    """Read the pool. It is an error if one of the command's ``outputs`` is a file that it came from."""
    pool, inputs = formats.load(path, owners, agents=agents, format=format)
    for output in outputs:
        if output is not None and any(same_file(output, each) for each in inputs):
            raise InputError(f"{output}: this would overwrite the input; choose another name")
    return pool
