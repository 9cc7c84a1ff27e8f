"""kidney_solver's .input, numbered from 0, with its .ndds after it or beside it (or .ginput and .gndds)."""

from kepsolve.formats.common.draft import Draft
from kepsolve.formats.common.source import Source
from kepsolve.formats.readers.edge_lists import first_vertex, is_edge_list, ndds_name, sections


def recognise(source: Source) -> bool:
    return is_edge_list(source) and first_vertex(source) != 1


def read(source: Source) -> Draft:
    draft = Draft(source)
    pairs, *others = sections(source)
    name = ndds_name(source)
    companion = None if name is None else source.companion(name)
    if companion is not None and others:
        source.warn("the file lists its own non-directed donors, so the .ndds file beside it is not used")
    elif companion is not None:
        others = sections(companion)
    if len(others) > 1:
        raise others[1].source.error("more follows the arcs of the non-directed donors")
    ids = [str(k) for k in range(pairs.vertices)]
    draft.add_vertices(ids, False)
    pairs.add_to(draft, ids, ids, 0)
    for section in others:
        ndds = [f"ndd{k}" for k in range(section.vertices)]
        draft.add_vertices(ndds, True)
        section.add_to(draft, ndds, ids, 0)
    # Ids are the numbers as written, so the two readings differ only in one pair without arcs.
    if source.format is None and ids and first_vertex(source) is None:
        draft.doubt = (
            f"no arc uses vertex 0 or {len(ids)}, so the pairs may be numbered from 0 or from 1, and their "
            "owners depend on it: give --format kidney-solver (from 0) or --format keg (from 1)"
        )
    return draft
