"""The options of every command that reads one pool. They reach it as ``reading``."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import click

from kepsolve import formats
from kepsolve.support.files import refuse_overwriting

from .options import option_group

_OPTIONS = (
    click.option(
        "--owners",
        type=click.Path(path_type=Path),
        metavar="OWNERS.csv",
        help="A table of id, agent and, optionally, ndd. NAME.owners.csv beside NAME.csv is found by itself.",
    ),
    click.option(
        "--donors",
        type=click.Path(path_type=Path),
        metavar="DONORS.csv",
        help="A table of each donor and its recipient. NAME.donors.csv beside NAME.csv is found by itself.",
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


@dataclass(frozen=True)
class Reading:
    """How to read a pool's file."""

    owners: Path | None
    donors: Path | None
    agents: str | None
    format: str | None

    def load(self, path: Path, outputs: Iterable[Path] = ()) -> formats.Loaded:
        """Read the pool. None of its files may be among the command's ``outputs``."""
        loaded = formats.load(path, self.owners, donors=self.donors, agents=self.agents, format=self.format)
        refuse_overwriting(outputs, loaded.files)
        return loaded


pool_options = option_group("reading", _OPTIONS, Reading)
