"""What a command knows of a run beyond its answer, for a page to tell."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from kepsolve.plans.grids import Grid


@dataclass(frozen=True)
class RunInformation:
    """What a page says about the command that made it.

    Attributes:
        files: The names of the input files, by their role, such as "Pool file".
        usages: For each table that was read, what became of its columns.
        warnings: Those that the command gave.
        credits: The title and the table of the round's credits, if there are any.
    """

    files: Mapping[str, str] = field(default_factory=dict)
    usages: Sequence[str] = ()
    warnings: Sequence[str] = ()
    credits: tuple[str, Grid] | None = None
