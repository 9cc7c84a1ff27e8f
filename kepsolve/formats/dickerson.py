"""Dickerson's .input: ``n m``, then m arcs ``u v weight is_dummy failure_probability``, numbered from 0."""

from kepsolve.formats import values
from kepsolve.formats.draft import Draft
from kepsolve.formats.edge_lists import is_edge_list, sections
from kepsolve.formats.numbered import failure_column, numbered_arcs
from kepsolve.formats.source import Source
from kepsolve.support.text import show


def recognise(source: Source) -> bool:
    return is_edge_list(source, 5)


def read(source: Source) -> Draft:
    draft = Draft(source)
    section, *others = sections(source)
    if others:
        raise source.error("a second list follows the arcs, which only --format kidney-solver allows")
    for line, fields in section.rows:
        if len(fields) != 5 or values.flag(fields[3]) is None:
            cause = "expected a donor, a recipient, a score, 0 or 1 for a dummy, and a failure probability"
            raise source.error(f"{cause}, but found {show(' '.join(fields))}", line)
    ids = [str(k) for k in range(section.vertices)]
    dummies = [(line, fields[:3]) for line, fields in section.rows if values.flag(fields[3])]
    real = [(line, fields) for line, fields in section.rows if not values.flag(fields[3])]
    closing = numbered_arcs(source, dummies, 0, ids, ids)
    if any(closing.columns["score"]):
        source.warn("the dummy arcs have weights, but the end of a chain counts for nothing here")
    draft.add_vertices(ids, None)
    draft.add_vertices(closing.recipients, True)
    arcs = numbered_arcs(source, [(line, fields[:3]) for line, fields in real], 0, ids, ids)
    draft.arcs.append(arcs._replace(columns={**arcs.columns, **failure_column(source, real, 4)}))
    return draft
