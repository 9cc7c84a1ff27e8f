"""What a report is made of. All text is plain: each writer escapes it for its own format."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.figure import Figure as Canvas

Record = Mapping[str, str | int | float | bool | None]
Heading = str | tuple[str, str]

MISSING = "–"


class Marked(str):
    """The text of a cell that the page highlights. It should hold a sign too, for the other formats."""


@dataclass(frozen=True)
class Table:
    """Shown on the page, and written as ``name``.csv, .md and .tex."""

    name: str
    title: str
    caption: str
    columns: Sequence[Heading]
    """Headings. Neighbours given as (group, heading) stand under their common group."""
    rows: Sequence[Sequence[str]]
    labels: int = 1
    """How many columns on the left hold words. The others hold numbers, and align right."""
    records: Sequence[Record] = ()
    """The lines of the CSV file, one number a field. Without them it holds ``rows``."""

    @property
    def headings(self) -> list[tuple[str, str]]:
        return [("", column) if isinstance(column, str) else column for column in self.columns]


@dataclass(frozen=True)
class Figure:
    """Shown on the page, and written as ``name``.svg and .pdf."""

    name: str
    title: str
    """Drawn above the plots, so that the file can stand alone."""
    caption: str
    draw: Callable[["Canvas"], None]
    """Fills an empty matplotlib figure."""
    size: tuple[float, float] = (10, 4.5)
    """In inches."""


@dataclass(frozen=True)
class Section:
    """A section with no parts is left out."""

    title: str
    parts: Sequence[str | Table | Figure]
    """In order. A string is a paragraph."""


@dataclass(frozen=True)
class DataFile:
    """A CSV file that the page links to, but does not show."""

    name: str
    description: str
    fields: Sequence[str]
    records: Sequence[Record]


@dataclass(frozen=True)
class Report:
    """What a kind of study reports. The page adds the state of the run, and how to repeat it."""

    title: str
    findings: Sequence[str]
    """A few, in plain words. The sections have the intervals."""
    sections: Sequence[Section]
    introduction: str = ""
    """Goes before the findings, and explains their terms."""
    opening: Sequence[Figure] = ()
    """The one figure that stands with the findings, if there is any."""
    summary: Sequence[Table] = ()
    """Narrow tables for the terminal. They are not written to files."""
    data: Sequence[DataFile] = ()
    facts: Mapping[str, str] = field(default_factory=dict)
    """Shown beside the versions and the machine: the seed, for example."""
