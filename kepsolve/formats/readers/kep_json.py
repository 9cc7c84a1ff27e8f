"""The JSON of kep_solver and kidney-webapp. Versions 1 to 3 are read, and version 3 is written."""

import json
import math
import re
from collections import Counter
from pathlib import Path
from typing import Any

from kepsolve.errors import InputError
from kepsolve.formats.common import attributes, compatibility, losses, values
from kepsolve.formats.common.documents import load_json
from kepsolve.formats.common.draft import Draft
from kepsolve.formats.common.source import Source
from kepsolve.formats.readers.kep_records import MATCH_KEYS, read_donors
from kepsolve.model.details import Attributes, Details
from kepsolve.model.pool import Pool
from kepsolve.support.text import printable, show

SCHEMA = 3


def recognise(source: Source) -> bool:
    # Also JSON with a comment or a code fence above it, so that the error is about JSON.
    text = re.sub(r"\A((//|/\*|```).*\n\s*)+", "", source.head)
    return bool(re.match(r"""[\[\s]*+\{\s*(["}/]|'(data|schema|donors)'|$)|\[\s*[\[\]]""", text))


def read(source: Source) -> Draft:
    return read_donors(source, load_json(source), SCHEMA)


def _person(agent: str, name: str, known: Attributes, k: int, own: dict[str, str]) -> dict[str, Any]:
    """The attributes that the format has keys for stand beside the id, and the others are properties."""
    facts = {attribute: entries[k] for attribute, entries in known.items() if entries[k] is not None}
    fields = {key: facts.pop(attribute) for attribute, key in own.items() if attribute in facts}
    if isinstance(cpra := fields.get("cPRA"), float):
        fields["cPRA"] = round(100 * cpra, 10)
    return {"id": name, **fields, "properties": {"agent": agent, **facts}}


def _written_names(pool: Pool, details: Details, path: Path) -> list[str]:
    """Each donor's id in the file, where a non-directed donor is one person, and is known by that id."""
    names, homes = list(details.donor_ids), details.donor_vertex.tolist()
    pairs = {name for name, ndd in zip(pool.ids, pool.ndd.tolist(), strict=True) if not ndd}
    taken, sizes = set(names), Counter(homes)
    for d, v in enumerate(homes):
        vertex = pool.ids[v]
        # Reading gives an NDD who has a recipient's id its other id back.
        if not pool.ndd[v] or (
            sizes[v] == 1 and vertex == (f"ndd{names[d]}" if names[d] in pairs else names[d])
        ):
            continue
        if sizes[v] > 1:
            raise InputError(
                f"{printable(path)}: the non-directed donor {show(vertex)} stands for several donors, "
                "which this format cannot say: write .csv or .parquet"
            )
        lost, names[d] = (vertex, names[d]) if vertex in taken else (names[d], vertex)
        losses.warn(
            path, f"a non-directed donor has one id in this format, so {show(lost)} is {show(names[d])}"
        )
    return names


def dump(pool: Pool, path: Path) -> dict[Path, bytes]:
    losses.idle_agents(pool, path)
    details = losses.with_distinct_donors(pool, path)
    losses.untidy_names(pool, details, path)

    def is_column(name: str) -> bool:
        return values.keyword(name) not in MATCH_KEYS and not compatibility.is_verdict(name)

    def is_attribute(name: str) -> bool:
        return values.keyword(name) != "agent" and attributes.name_of(name) == name

    of_donors, of_recipients = (
        losses.held(known, is_attribute, "attributes", path)
        for known in (details.donor_attributes, details.recipient_attributes)
    )
    matches: list[dict[str, Any]] = [
        {"recipient": pool.ids[v], "score": score}
        for v, score in zip(details.head.tolist(), details.columns["score"].tolist(), strict=True)
    ]
    for title, column in losses.held(details.columns, is_column, "columns", path).items():
        for match, number in zip(matches, column.tolist(), strict=True):
            if not math.isnan(number):
                match[title] = number
    agents = [pool.agents[i] for i in pool.owner.tolist()]
    names = _written_names(pool, details, path)
    donors = [
        _person(agents[v], names[d], of_donors, d, {"age": "age", "blood_group": "bloodtype"})
        | {"paired_recipients": [] if pool.ndd[v] else [pool.ids[v]], "outgoing_transplants": []}
        for d, v in enumerate(details.donor_vertex.tolist())
    ]
    for d, match in zip(details.donor.tolist(), matches, strict=True):
        donors[d]["outgoing_transplants"].append(match)
    recipients = {
        name: _person(agents[v], name, of_recipients, v, {"cpra": "cPRA", "blood_group": "bloodtype"})
        for v, name in enumerate(pool.ids)
        if not pool.ndd[v]
    }
    document = {"schema": SCHEMA, "donors": dict(zip(names, donors, strict=True)), "recipients": recipients}
    return {path: f"{json.dumps(document)}\n".encode()}
