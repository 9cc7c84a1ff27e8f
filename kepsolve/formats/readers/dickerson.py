"""Dickerson's .input: ``n m``, then m arcs ``u v weight is_dummy failure_probability``."""

from kepsolve.formats.common import values
from kepsolve.formats.common.draft import Draft
from kepsolve.formats.common.source import Source
from kepsolve.formats.readers.edge_lists import Section, is_edge_list, sections
from kepsolve.formats.readers.numbered_arcs import advise_on_failures, failure_column, numbered_arcs
from kepsolve.support.text import show


def recognise(source: Source) -> bool:
    return is_edge_list(source, 5)


def _ids(source: Source, section: Section) -> list[str]:
    """The ids of the n vertices: 0 to n - 1 if the arcs allow that, and else those that the arcs use."""
    numbers = (values.whole(text) for _, fields in section.rows for text in fields[:2])
    used, stated = sorted({number for number in numbers if number is not None}), section.vertices
    if not used or used[-1] < stated:
        return [str(k) for k in range(stated)]
    if len(used) > stated:
        raise source.error(f"the file states {stated:,} vertices, but its arcs use {len(used):,}")
    if used[-1] - used[0] + 1 == stated:
        return [str(k) for k in range(used[0], used[-1] + 1)]
    if len(used) < stated:
        source.warn(
            f"left out {stated - len(used):,} of the {stated:,} vertices: they have no arcs, and the ids do "
            "not start at 0, so nothing tells theirs"
        )
    return [str(k) for k in used]


def read(source: Source) -> Draft:
    draft = Draft(source)
    section, *others = sections(source)
    if others:
        raise source.error("a second list follows the arcs, which only --format kidney-solver allows")
    for line, fields in section.rows:
        if len(fields) != 5 or values.flag(fields[3]) is None:
            cause = "expected a donor, a recipient, a score, 0 or 1 for a dummy, and a failure probability"
            raise source.error(f"{cause}, but found {show(' '.join(fields))}", line)
    ids = _ids(source, section)
    place = {name: str(k) for k, name in enumerate(ids)}
    rows = [
        (line, [*(place.get(x.lstrip("0") or "0", x) for x in row[:2]), *row[2:]])
        for line, row in section.rows
    ]
    dummies = [(line, fields[:3]) for line, fields in rows if values.flag(fields[3])]
    real = [(line, fields) for line, fields in rows if not values.flag(fields[3])]
    closing = numbered_arcs(source, dummies, 0, ids, ids)
    if any(closing.columns["score"]):
        source.warn("the dummy arcs have weights, but the end of a chain counts for nothing here")
    draft.add_vertices(ids, None)
    draft.add_vertices(closing.recipients, True)
    arcs = numbered_arcs(source, [(line, fields[:3]) for line, fields in real], 0, ids, ids)
    failures = failure_column(source, real, 4)
    draft.arcs.append(arcs._replace(columns={**arcs.columns, **failures}))
    advise_on_failures(source, list(failures))
    return draft
