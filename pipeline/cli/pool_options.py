"""The options of every command that reads one pool. They reach it as ``reading``."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import click

from kepsolve import formats
from kepsolve.errors import InputError
from kepsolve.formats.common.layout import ROLES
from kepsolve.support.files import refuse_overwriting
from kepsolve.support.text import show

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
    click.option(
        "--header",
        multiple=True,
        metavar="ROLE=NAME",
        help="The column that has a role, by its header or by its position from 1, as in agent=Country or "
        f"donor=1. May be repeated. The roles are {', '.join(ROLES)}.",
    ),
    click.option("--transpose", is_flag=True, help="The columns of the matrix give to its rows."),
)


@dataclass(frozen=True)
class Reading:
    """How to read a pool's file."""

    owners: Path | None
    donors: Path | None
    agents: str | None
    format: str | None
    header: tuple[str, ...] = ()
    transpose: bool = False

    def _columns(self) -> dict[str, str | int]:
        """The column of each role. Digits are a position."""
        columns: dict[str, str | int] = {}
        for answer in self.header:
            role, equals, name = (part.strip() for part in answer.partition("="))
            if not equals:
                raise InputError(f"--header takes ROLE=NAME, such as agent=Country, not {show(answer)}")
            column = int(name) if name.isascii() and name.isdigit() and len(name) < 10 else name
            if columns.setdefault(role.lower().replace("-", "_"), column) != column:
                raise InputError(f"--header gives the role {show(role)} to two columns")
        return columns

    def load(self, path: Path, outputs: Iterable[Path] = ()) -> formats.Loaded:
        """Read the pool. None of its files may be among the command's ``outputs``."""
        loaded = formats.load(
            path,
            self.owners,
            donors=self.donors,
            agents=self.agents,
            format=self.format,
            header=self._columns(),
            transpose=self.transpose,
        )
        refuse_overwriting(outputs, loaded.files)
        return loaded


pool_options = option_group("reading", _OPTIONS, Reading)
