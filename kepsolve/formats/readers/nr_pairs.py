"""Pools that begin with Nr_Pairs, Nr_NDD and perhaps Nr_Arcs, and then list their vertices and their arcs.

A vertex is ``id,is NDD,donor's blood,patient's blood,PRA band``, and an arc ``(u,v),1,weight``. In the
variant for failing transplants a vertex is ``id failure``, the non-directed donors come last, and an arc
is ``(u,v),failure,weight``.
"""

import re

from kepsolve.formats.common import values
from kepsolve.formats.common.draft import Arcs, Draft
from kepsolve.formats.common.source import Source
from kepsolve.formats.readers.numbered_arcs import FAILURE, advise_on_failures, check_count, failure_column
from kepsolve.formats.tables.sheets import Row
from kepsolve.support.text import show

_COUNT = re.compile(r'(?im)^[ \t"]*nr[_ ]?(pair|ndd|arc)s?\b[ \t"=:,;]*(.*?)[ \t",;]*$')
_NAMES = {"pair": "Nr_Pairs", "ndd": "Nr_NDD", "arc": "Nr_Arcs"}
_BLOOD = {"0": "O", "1": "A", "2": "B", "3": "AB"}


def recognise(source: Source) -> bool:
    return bool(re.search(r'(?im)^[ \t"]*nr[_ ]?pairs\b', source.head))


def read(source: Source) -> Draft:
    draft = Draft(source)
    counts: dict[str, int] = {}
    vertices: list[Row] = []
    arcs: list[Row] = []
    for number, line in source.lines():
        if line.lstrip('"').startswith("("):
            arcs.append((number, _fields(line)))
            draft.check_counts(arcs=len(arcs), place=number)
            if len(arcs) > counts.get("arc", len(arcs)):
                raise source.error("this arc is one more than Nr_Arcs states: the count is wrong", number)
        elif len(line) < 200 and (stated := _COUNT.match(line)):
            count, name = values.whole(stated[2]), stated[1].lower()
            if count is None or counts.setdefault(name, count) != count:
                raise source.error(f"{_NAMES[name]} must be one whole number, not {show(stated[2])}", number)
            draft.check_counts(counts.get("pair", 0) + counts.get("ndd", 0), counts.get("arc", 0), number)
        elif counts and not line.startswith("#"):
            vertices.append((number, _fields(line)))
            draft.check_counts(len(vertices), place=number)
    if missing := [title for name, title in _NAMES.items() if name not in counts and name != "arc"]:
        raise source.error(f"the file lacks the line '{missing[0]} = ...'")
    check_count(source, "vertices", counts["pair"] + counts["ndd"], len(vertices))
    if "arc" in counts:
        check_count(source, "arcs", counts["arc"], len(arcs))
    else:
        source.warn("the file has no Nr_Arcs, so it is not known whether it is complete")
    # A vertex may be a number alone: its id, or its probability of failing.
    if all(len(fields) == 1 for _, fields in vertices):
        alone = [fields[0] for _, fields in vertices]
        are_ids = len(set(alone)) == len(alone) and None not in map(values.whole, alone)
        vertices = [(line, [x, ""] if are_ids else [str(k), x]) for k, (line, (x,)) in enumerate(vertices)]
    _add_vertices(draft, vertices, counts["pair"])
    check_count(source, "non-directed donors", counts["ndd"], sum(map(bool, draft.vertices.values())))
    _add_arcs(draft, arcs, failing=bool(vertices) and len(vertices[0][1]) == 2)
    of_arcs = [FAILURE] * (FAILURE in draft.arcs[-1].columns)
    advise_on_failures(source, of_arcs + _vertex_failures(vertices, counts["pair"]))
    return draft


def _vertex_failures(rows: list[Row], pairs: int) -> list[str]:
    """A pair that drops out makes the arc into it fail, and a non-directed donor the arc out of it."""
    kinds = {f"recipient.{FAILURE}": rows[:pairs], f"default(donor.{FAILURE}, 0)": rows[pairs:]}
    return [
        expression
        for expression, own in kinds.items()
        if any(len(fields) == 2 and values.number(fields[1]) for _, fields in own)
    ]


def _fields(line: str) -> list[str]:
    ends, _, rest = line.replace('"', "").removeprefix("(").rpartition(")")
    # Between semicolons, a comma is a decimal mark.
    return re.findall(r"[^\s,;]+", ends) + re.findall(r"[^\s;]+" if ";" in rest else r"[^\s,]+", rest)


def _add_vertices(draft: Draft, rows: list[Row], pairs: int) -> None:
    for k, (line, fields) in enumerate(rows):
        ndd = values.flag(fields[1]) if len(fields) == 5 else k >= pairs if len(fields) == 2 else None
        if ndd is None or values.whole(fields[0]) is None:
            cause = "expected a vertex such as 0,0,1,2,0 or an arc such as (0,1),1,14"
            raise draft.source.error(f"{cause}, but found {show(','.join(fields))}", line)
        name = fields[0]
        if name in draft.vertices:
            raise draft.source.error(f"the vertex {name} is listed twice", line)
        draft.vertices[name] = ndd
        if len(fields) == 2:
            draft.about["donor" if ndd else "recipient"].add(FAILURE, name, fields[1])
            continue
        draft.about["donor"].add("blood_group", name, _BLOOD.get(fields[2], fields[2]))
        draft.about["recipient"].add("blood_group", name, _BLOOD.get(fields[3], fields[3]))
        draft.about["recipient"].add("pra_band", name, fields[4])


def _add_arcs(draft: Draft, rows: list[Row], failing: bool) -> None:
    source = draft.source
    for line, fields in rows:
        if len(fields) != 4:
            raise source.error(
                f"expected an arc such as (0,1),1,14, but found {show(','.join(fields))}", line
            )
        for name in fields[:2]:
            if name not in draft.vertices:
                raise source.error(f"the arc has the vertex {show(name)}, which is not listed", line)
    tails, heads, middle, weights = ([fields[k] for _, fields in rows] for k in range(4))
    columns = {"score": values.scores(weights, ".", lambda k, cause: source.error(cause, rows[k][0]))}
    if failing or any(values.number(text) != 1 for text in set(middle)):
        columns |= failure_column(source, rows, 2)
    draft.arcs.append(Arcs(tails, heads, columns, lambda k: rows[k][0]))
