"""The layout of kidney_solver, KEG and Dickerson: ``n m``, then m arcs, then perhaps ``-1 -1 -1``.

The first two differ in whether vertices are numbered from 0 or from 1, which a file does not state.
"""

import re
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from weakref import WeakKeyDictionary

from kepsolve.formats.common import values
from kepsolve.formats.common.draft import Draft
from kepsolve.formats.common.source import Source, beside, unpacked_name
from kepsolve.formats.readers.numbered_arcs import (
    check_count,
    counts_in,
    numbered_arcs,
    warn_of_unmarked_ndds,
)
from kepsolve.formats.tables.sheets import Row
from kepsolve.support.text import counted, printable, show

_read: WeakKeyDictionary[Source, list[tuple[int, int, list[Row]]]] = WeakKeyDictionary()


@dataclass
class Section:
    """One list of arcs, and the counts that its first line states."""

    source: Source
    vertices: int
    arcs: int
    rows: list[Row] = field(default_factory=list)

    def add_to(self, draft: Draft, tails: list[str], heads: list[str], first: int) -> None:
        file = "" if self.source is draft.source else f" of {printable(self.source.path.name)}"
        arcs = numbered_arcs(self.source, self.rows, first, tails, heads)
        warn_of_unmarked_ndds(draft, arcs)
        draft.arcs.append(arcs._replace(place=lambda k: f"line {arcs.place(k)}{file}"))


def _fields(line: str) -> list[str]:
    line = line.rstrip(",; \t").replace('"', "")
    fields = line.replace(";", " ").split()
    # A comma in the first field separates, since a vertex has no decimals.
    return line.replace(",", " ").split() if fields and "," in fields[0] else fields


def is_edge_list(source: Source, width: int = 3) -> bool:
    lines = (line.strip() for line in source.head.split("\n"))
    rows = [_fields(line) for line in islice((x for x in lines if x.strip(",;") and x[0] != "#"), width + 2)]
    return (
        [len(row) for row in rows[:2]] in ([[2], [2, 3]] if width == 3 else [[2, width]])
        and all(re.fullmatch("-?[0-9]+", text) for row in rows[:2] for text in row[:2])
        and not unpacked_name(source.path).lower().endswith((".ndds", ".gndds"))
        and not re.match(r"[,;]+ *[0-9]", source.head)  # A matrix that begins with a blank.
        and not _is_matrix(rows, width)
    )


def _is_matrix(rows: list[list[str]], width: int) -> bool:
    """Whether ``3 3`` and three rows of three are a matrix below its size, and not a list of three arcs."""
    if rows[0] != [str(width)] * 2 or [len(row) for row in rows[1:]] != [width] * width:
        return False
    ends = [values.whole(text) for row in rows[1:] for text in row[:2]]
    return set(ends) <= {0, 1} or (ends[0] == ends[3] == 0 and rows[3][2] == "0")


def sections(source: Source) -> list[Section]:
    if source not in _read:  # Recognition needs them too.
        _read[source] = [(each.vertices, each.arcs, each.rows) for each in _sections(source)]
    return [Section(source, *parts) for parts in _read[source]]


def _ends(fields: list[str]) -> list[str]:
    """The two fields that are whole numbers in any line of these formats, without their signs."""
    return [text.removeprefix("-") for text in (*fields, "")[:2]]


def _sections(source: Source) -> list[Section]:
    found: list[Section] = []
    ended = True
    for number, line in source.lines():
        if line.startswith("#"):
            continue
        fields = _fields(line)
        if found and len(found[-1].rows) == found[-1].arcs and None in map(values.whole, _ends(fields)):
            raise source.error(
                f"the {counted(found[-1].arcs, 'arc')} that the file states are followed by {show(line)}, "
                "which is no arc. kepsolve does not read a layout with further data below the arcs",
                number,
            )
        if ended or (len(fields) == 2 and len(found[-1].rows) == found[-1].arcs):
            found.append(Section(source, *counts_in(Draft(source), fields, number)))
            ended = False
        elif fields[:2] == ["-1", "-1"]:
            ended = True
        else:
            found[-1].rows.append((number, fields))
    if not found:
        raise source.error("the file holds nothing but comments")
    for section in found:
        check_count(source, "arcs", section.arcs, len(section.rows))
    return found


def players_name(source: Source) -> str | None:
    """The name of the file of KEG's players, if there is one. NAME and NAME_w share it."""
    names = (unpacked_name(source.path), source.stem, source.stem.removesuffix("_w"))
    return next((f"{name}_players" for name in names if beside(source.path, f"{name}_players")), None)


def ndds_name(source: Source) -> str | None:
    """The name of kidney_solver's file of non-directed donors, if there is one."""
    is_converted = unpacked_name(source.path).lower().endswith(".ginput")
    names = (source.stem + suffix for suffix in ((".gndds", ".ndds") if is_converted else (".ndds",)))
    return next((name for name in names if beside(source.path, name)), None)


def first_vertex(source: Source) -> int | None:
    """The number of the first vertex: 0 or 1, or None if neither the arcs nor the files beside them tell."""
    pairs, *ndds = sections(source)
    ends = {values.whole(text) for _, fields in pairs.rows for text in fields[:2]}
    if ndds or ndds_name(source):
        return 0
    if 0 in ends and pairs.vertices in ends:
        raise source.error(
            f"the file states {pairs.vertices:,} vertices, but its arcs use both 0 and {pairs.vertices}"
        )
    if 0 in ends:
        return 0
    if pairs.vertices in ends or players_name(source):
        return 1
    return 0 if Path(unpacked_name(source.path)).suffix.lower() in (".input", ".ginput") else None
