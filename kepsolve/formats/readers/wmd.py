"""PrefLib's weighted matching data, in its current layout and in that from before 2022."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import chain, compress, islice
from pathlib import Path

from kepsolve.errors import InputError
from kepsolve.formats.common import losses, values
from kepsolve.formats.common.draft import Arcs, Draft
from kepsolve.formats.common.source import Source, unpacked_name
from kepsolve.formats.readers.numbered_arcs import (
    check_count,
    counts_in,
    numbered_arcs,
    warn_of_unmarked_ndds,
)
from kepsolve.formats.tables.csv_files import csv_text
from kepsolve.formats.tables.reading import read_table
from kepsolve.model.details import Attribute
from kepsolve.model.pool import Pool, id_order
from kepsolve.support.files import is_stream
from kepsolve.support.text import printable, show

Lines = Iterator[tuple[int, list[str]]]

_KEY = re.compile(r"(?i)#\s*(number\s+alternatives|number\s+edges|alternative\s+name\s+([0-9]+))\s*:(.*)")
_ALTRUIST = re.compile(r"(?i)(altruist|alturist|ndd\b|non.?directed)")
_ATTRIBUTES = {
    "patient": ("recipient", "blood_group"),
    "donor": ("donor", "blood_group"),
    "wifep": ("recipient", "wife"),
    "pra": ("recipient", "cpra"),
}
_DAT_HEADER = ("Pair", "Patient", "Donor", "Wife-P?", "%Pra", "Out-Deg", "Altruist")


def _fields(line: str) -> list[str]:
    """Split a line, also one that a spreadsheet has quoted, padded or given other separators."""
    separator = ";" if ";" in line else "\t" if "\t" in line and line.count(",") < 2 else ","
    return [field.strip().strip('"').strip() for field in line.rstrip(",; \t").split(separator)]


def _is_comment(line: str) -> bool:
    return line.startswith(("#", '"#'))


def recognise(source: Source) -> bool:
    if re.search(
        r'(?im)^[ \t"]*#\s*(number\s+(alternatives|edges)|alternative\s+name\s+[0-9]+)\s*:', source.head
    ):
        return True
    lines = (line.strip() for line in source.head.split("\n"))
    rows = [_fields(line) for line in islice((x for x in lines if x.strip(",;") and not _is_comment(x)), 2)]
    return (
        len(rows) == 2
        and len(rows[0]) == len(rows[1]) == 2
        and all(values.whole(field) is not None for field in (*rows[0], rows[1][0]))
        and values.number(rows[1][1]) is None
    )


def read(source: Source) -> Draft:
    draft = Draft(source)
    keys = [
        (number, key)
        for number, line in source.lines()
        if _is_comment(line) and (key := _KEY.match(line.rstrip(",; \t").strip('"')))
    ]
    rows = ((number, _fields(line)) for number, line in source.lines() if not _is_comment(line))
    # The old layout numbers the names from 1, and the ends of the arcs from 0.
    (names, stated), first = (_header(draft, keys), 1) if keys else (_old_header(draft, rows), 0)
    marked = _marked_beside(draft)
    ids = [str(k) for k in range(1, len(names) + 1)]
    for vertex, name in zip(ids, names, strict=True):
        draft.vertices[vertex] = bool(_ALTRUIST.match(name)) or vertex in marked
    arcs = list(rows)
    if stated is not None:
        check_count(source, "arcs", stated, len(arcs))
    found = numbered_arcs(source, arcs, first, ids, ids)
    ends = zip(found.recipients, found.columns["score"], strict=True)
    real = [bool(score or not draft.vertices[head]) for head, score in ends]  # Dummy arcs close chains.
    donors, recipients = (list(compress(names, real)) for names in (found.donors, found.recipients))
    lines = [line for line, _ in compress(arcs, real)]
    scores = list(compress(found.columns["score"], real))
    draft.arcs.append(Arcs(donors, recipients, {"score": scores}, lines.__getitem__))
    warn_of_unmarked_ndds(draft, draft.arcs[0])
    return draft


def _header(draft: Draft, keys: list[tuple[int, re.Match[str]]]) -> tuple[list[str], int | None]:
    source = draft.source
    counts: dict[str, int] = {}
    names: dict[int, str] = {}
    for number, key in keys:
        value = values.whole(key[2] or key[3].strip())
        if value is None:
            raise source.error(f"{show(key[2] or key[3].strip())} is not a whole number", number)
        if key[2]:
            agrees = names.setdefault(value, key[3].strip()) == key[3].strip()
        else:
            agrees = counts.setdefault(key[1].split()[1].lower(), value) == value
        if not agrees:
            raise source.error(f"{show(key[1])} is given twice, with different values", number)
    size = counts.get("alternatives", len(names))
    draft.check_counts(size, 0)
    check_count(source, "alternative names", size, len(names))
    if strays := names.keys() - range(1, size + 1):
        raise source.error(f"the alternatives must be numbered from 1 to {size}, but one is {min(strays)}")
    if "edges" not in counts:
        source.warn("the header has no NUMBER EDGES, so it is not known whether the file is complete")
    return [names[k] for k in range(1, size + 1)], counts.get("edges")


def _old_header(draft: Draft, rows: Lines) -> tuple[list[str], int | None]:
    number, fields = next(rows, (1, []))
    size, stated = counts_in(draft, fields, number)
    names = {}
    for number, fields in islice(rows, size):
        k = values.whole(fields[0])
        if len(fields) < 2 or k is None or not 1 <= k <= size or k in names:
            cause = f"expected one of the {size} stated vertices, each once, as in '1,Pair 1'"
            raise draft.source.error(f"{cause}, but found {show(','.join(fields))}", number)
        names[k] = fields[1]
    check_count(draft.source, "vertices", size, len(names))
    return [names[k] for k in range(1, size + 1)], stated


def _marked_beside(draft: Draft) -> set[str]:
    """The non-directed donors according to the optional .dat file, whose attributes go to the draft."""
    source = draft.source
    try:
        file = source.companion(f"{source.stem}.dat")
        if file is None:
            return set()
        table = read_table(file, {"pair": (), "altruist": ("alturist",)})
        marked = {
            pair for pair, ndd in zip(table.filled("pair"), table.flags("altruist"), strict=True) if ndd
        }
    except InputError as error:
        source.warn(f"the attributes beside it were not used ({error})")
        return set()
    for title, cells in table.others():
        if found := _ATTRIBUTES.get(values.keyword(title)):
            table.usage.kept[title] = " ".join(found)
            for pair, cell in zip(table["pair"], cells, strict=True):
                draft.about[found[0]].add(found[1], pair, cell)
    return marked


def written_order(pool: Pool) -> list[int]:
    """The vertices as a file numbers them: in id order, with the non-directed donors last as in PrefLib."""
    return sorted(range(len(pool.ids)), key=lambda v: (bool(pool.ndd[v]), id_order(pool.ids[v])))


def dump(pool: Pool, path: Path) -> dict[Path, bytes]:
    order = written_order(pool)
    number = {v: k for k, v in enumerate(order, 1)}
    name = unpacked_name(path)
    dat = path.with_name(f"{Path(name).stem}.dat{path.name.removeprefix(name)}")
    has_dat = dat != path and not is_stream(path)
    details = pool.details
    if len(details.head) > len(pool.head):
        losses.warn(path, "the format cannot hold several donors of a pair, so each arc keeps its best score")
    if details.donor_ids != pool.ids:
        losses.warn(path, "the format cannot hold the names of donors, so plans will name only their pairs")
    losses.held(details.columns, lambda _: False, "columns", path)
    attributes = _dat_attributes(pool) if has_dat else {}
    lost = {
        title: None
        for person, known in (
            ("donor", details.donor_attributes),
            ("recipient", details.recipient_attributes),
        )
        for title in known
        if (person, title) not in attributes
    }
    losses.held(lost, lambda _: False, "attributes", path)
    if len(pool.agents) > 1:
        losses.warn(path, "the format cannot hold owners: give --owners or --agents when you read it")
    if any(pool.ids[v] != str(k) for v, k in number.items()):
        losses.warn(
            path,
            f"the format cannot hold ids, so they become 1 to {len(order)}, in id order with the pairs first",
        )
    real = zip(pool.tail.tolist(), pool.head.tolist(), pool.score.tolist(), strict=True)
    ndds = [v for v in order if pool.ndd[v]]
    dummies = ((u, v, 0.0) for u in order if not pool.ndd[u] for v in ndds)
    arcs = sorted((number[u], number[v], score) for u, v, score in chain(real, dummies))
    lines = [
        # Some programs skip these nine lines by their count.
        f"# FILE NAME: {printable(name)}",
        "# TITLE: Kidney exchange pool",
        "# DESCRIPTION: ",
        "# DATA TYPE: wmd",
        "# MODIFICATION TYPE: ",
        "# RELATES TO: ",
        f"# RELATED FILES: {printable(unpacked_name(dat)) if has_dat else ''}",
        "# PUBLICATION DATE: ",
        "# MODIFICATION DATE: ",
        f"# NUMBER ALTERNATIVES: {len(order)}",
        f"# NUMBER EDGES: {len(arcs)}",
        *(
            f"# ALTERNATIVE NAME {k}: {'Altruist' if pool.ndd[v] else 'Pair'} {printable(pool.ids[v])}"
            for v, k in number.items()
        ),
        *(f"{u},{v},{score!r}" for u, v, score in arcs),
    ]
    files = {path: "".join(f"{line}\n" for line in lines).encode()}
    if has_dat:
        degree = Counter(u for u, _, _ in arcs)
        about = [attributes.get(key, [None] * len(order)) for key in _ATTRIBUTES.values()]
        rows = ([k, *(column[v] for column in about), degree[k], int(pool.ndd[v])] for v, k in number.items())
        files[dat] = csv_text(_DAT_HEADER, rows).encode()
    return files


def _dat_attributes(pool: Pool) -> dict[tuple[str, str], Sequence[Attribute]]:
    """The attributes that a .dat file can hold, by vertex. It has room for one donor a pair."""
    details = pool.details
    found = {("recipient", name): known for name, known in details.recipient_attributes.items()}
    if details.donor_vertex.tolist() == list(range(len(pool.ids))):
        found |= {("donor", name): known for name, known in details.donor_attributes.items()}
    return {key: known for key, known in found.items() if key in _ATTRIBUTES.values()}
