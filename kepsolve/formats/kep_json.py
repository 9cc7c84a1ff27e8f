"""The JSON of kep_solver and kidney-webapp. Versions 1 to 3 are read, and version 3 is written."""

import json
import re
from pathlib import Path
from typing import Any

from kepsolve.formats import losses
from kepsolve.formats.documents import load_json
from kepsolve.formats.donors import read_donors
from kepsolve.formats.draft import Draft
from kepsolve.formats.source import Source
from kepsolve.model.pool import Pool

SCHEMA = 3


def recognise(source: Source) -> bool:
    # Also JSON with a comment or a code fence above it, so that the error is about JSON.
    text = re.sub(r"\A((//|/\*|```).*\n\s*)+", "", source.head)
    return bool(re.match(r"""[\[\s]*+\{\s*(["}/]|'(data|schema|donors)'|$)|\[\s*[\[\]]""", text))


def read(source: Source) -> Draft:
    return read_donors(source, load_json(source), SCHEMA)


def _donors(pool: Pool, path: Path) -> dict[str, tuple[int, list[int]]]:
    """The vertex and the arcs of each donor. Every vertex gets a donor, also one without arcs."""
    tails = pool.tail.tolist()
    names = pool.donors or [pool.ids[u] for u in tails]
    homes = set(zip(names, tails, strict=True))
    # The format knows a donor by id alone, and a non-directed donor is one person.
    of_ndds = [u for _, u in homes if pool.ndd[u]]
    if len(homes) > len(set(names)) or len(of_ndds) > len(set(of_ndds)):
        losses.warn(path, "the donors' names are not unique, so each donor gets the id of its pair")
        names = [pool.ids[u] for u in tails]
    donors: dict[str, tuple[int, list[int]]] = {}
    for a, (name, u) in enumerate(zip(names, tails, strict=True)):
        donors.setdefault(name, (u, []))[1].append(a)
    for v in sorted(set(range(len(pool.ids))) - set(tails), key=lambda v: (not pool.ndd[v], v)):
        name = pool.ids[v]
        while name in donors:
            name = f"donor-{name}"
        donors[name] = v, []
    return dict(sorted(donors.items(), key=lambda item: item[1][0]))


def dump(pool: Pool, path: Path) -> dict[Path, bytes]:
    losses.idle_agents(pool, path)
    losses.untidy_names(pool, path)

    def person(name: str, v: int) -> dict[str, Any]:
        return {"id": name, "properties": {"agent": pool.agents[pool.owner[v]]}}

    heads, scores = pool.head.tolist(), pool.score.tolist()
    donors = {
        name: person(name, v)
        | {
            "paired_recipients": [] if pool.ndd[v] else [pool.ids[v]],
            "outgoing_transplants": [{"recipient": pool.ids[heads[a]], "score": scores[a]} for a in arcs],
        }
        for name, (v, arcs) in _donors(pool, path).items()
    }
    recipients = {name: person(name, v) for v, name in enumerate(pool.ids) if not pool.ndd[v]}
    return {path: f"{json.dumps({'schema': SCHEMA, 'donors': donors, 'recipients': recipients})}\n".encode()}
