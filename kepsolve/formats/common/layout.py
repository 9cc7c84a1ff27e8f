"""What the user says about a file's layout, with ``--header`` and ``--transpose``."""

import shlex
from collections.abc import Mapping
from dataclasses import dataclass, field
from numbers import Integral

from kepsolve.errors import InputError
from kepsolve.support.arguments import as_items, wrong
from kepsolve.support.text import check_choice, printable, show

MATCH_ROLES = (
    "donor",
    "recipient",
    "score",
    "donor_pair",
    "recipient_pair",
    "donor_agent",
    "recipient_agent",
    "compatible",
    "incompatible",
    "crossmatch",
)
PERSON_ROLES = ("id", "agent", "ndd", "status")
ROLES = (*MATCH_ROLES, *PERSON_ROLES, "label")
HEADER_ADVICE = (
    "If they have other headers, give --header donor=NAME --header recipient=NAME, and if there is no "
    "header row, their positions, as in --header donor=1 --header recipient=2 --header score=3"
)


def header_flag(role: str, column: str | int) -> str:
    """The option that gives a column this role, ready for a shell."""
    return printable(f"--header {shlex.quote(f'{role}={column}')}")


@dataclass
class Layout:
    """The user's answers, which all the files of one pool share.

    Attributes:
        header: For a role, the header of its column, or the column's position from 1.
        transpose: Whether the columns of a matrix give to its rows.
        of_pool: Whether the file is one of a pool, to which the options apply. A plan's is not.
        applied: The roles that a reader has found a column for, and "transpose" once a matrix is read.
        seen: The headers of the tables read so far, to show if a role finds no column.
    """

    header: Mapping[str, str | int] = field(default_factory=dict)
    transpose: bool = False
    of_pool: bool = False
    applied: set[str] = field(default_factory=set)
    seen: list[str] = field(default_factory=list)

    @classmethod
    def checked(cls, header: object, transpose: object) -> "Layout":
        """The layout for a caller's arguments."""
        if not isinstance(transpose, bool):
            raise wrong("transpose", transpose, "True or False")
        columns: dict[str, str | int] = {}
        wanted = "a mapping from roles to columns, such as {'agent': 'Country'}"
        for role, column in [] if header is None else as_items("header", header, wanted):
            check_choice("a role of --header", role, ROLES)
            if isinstance(column, Integral) and not isinstance(column, bool) and int(column) > 0:
                columns[role] = int(column)
            elif isinstance(column, str) and column.strip():
                columns[role] = column.strip()
            else:
                raise InputError(f"--header {role} takes a header, or a position from 1, not {show(column)}")
        return cls(columns, transpose, of_pool=True)

    def position(self, role: str) -> int | None:
        """The place from 0 of the column that was given by position for this role."""
        column = self.header.get(role)
        return column - 1 if isinstance(column, int) else None

    def unapplied(self) -> str | None:
        """Why an answer could not be used, if there is such an answer."""
        if self.transpose and "transpose" not in self.applied:
            return (
                "--transpose goes with a matrix, and this is none. In a table of matches, "
                "--header donor=NAME and --header recipient=NAME say who gives"
            )
        for role, column in self.header.items():
            if role not in self.applied:
                known = ", ".join(map(show, list(dict.fromkeys(self.seen))[:30]))
                return f"{header_flag(role, column)} fits no column that can have this role" + (
                    f". The headers read are {known}" if known else ", since no table with headers was read"
                )
        return None
