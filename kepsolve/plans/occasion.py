"""What a command knows of a run beyond its answer, for a page to tell."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from kepsolve.plans.grids import Grid


@dataclass(frozen=True)
class Occasion:
    """``files`` are the inputs by their role, and ``usages`` say what became of their columns.

    ``credits`` is a round's table with its title.
    """

    files: Mapping[str, str] = field(default_factory=dict)
    usages: Sequence[str] = ()
    warnings: Sequence[str] = ()
    credits: tuple[str, Grid] | None = None
