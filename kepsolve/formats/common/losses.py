"""Warnings of what a written file cannot hold."""

import warnings
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

from kepsolve.errors import InputWarning
from kepsolve.formats.common.usage import listing
from kepsolve.formats.common.values import clean, keyword
from kepsolve.model.details import Details
from kepsolve.model.pool import Pool
from kepsolve.support.text import printable, show

T = TypeVar("T")


def warn(path: Path, cause: str) -> None:
    warnings.warn(printable(f"{path}: {cause}"), InputWarning, stacklevel=2)


def idle_agents(pool: Pool, path: Path) -> None:
    owning = set(pool.owner.tolist())
    if idle := [show(name) for i, name in enumerate(pool.agents) if i not in owning]:
        warn(path, f"the format cannot hold agents that own nothing: {', '.join(idle)}")


def untidy_names(pool: Pool, details: Details, path: Path) -> None:
    for name in (*pool.ids, *pool.agents, *details.donor_ids):
        if not name or clean(name) != name or "\r" in name:
            warn(path, f"names are trimmed and normalised on reading, so {show(name)} will not come back")
            return


def held(named: Mapping[str, T], fits: Callable[[str], bool], what: str, path: Path) -> dict[str, T]:
    """Those columns or attributes, apart from the score, whose names mean nothing else in the format."""
    further = {name: item for name, item in named.items() if (name, what) != ("score", "columns")}
    uses = Counter(map(keyword, further))
    kept = {
        name: item
        for name, item in further.items()
        if uses[keyword(name)] == 1 and keyword(name) and fits(name)
    }
    if lost := [show(name) for name in further if name not in kept]:
        warn(path, f"the format cannot hold the {what} {listing(lost)}")
    return kept


def with_distinct_donors(pool: Pool, path: Path) -> Details:
    """The pool's details for a format that knows a donor by id alone."""
    details = pool.details
    uses = Counter(details.donor_ids)
    if len(uses) == len(details.donor_ids):
        return details
    warn(path, "the donors' names are not unique, so those that repeat get the id of their pair in front")
    names, taken = list(details.donor_ids), set(uses)
    for d, vertex in enumerate(details.donor_vertex.tolist()):
        if uses[names[d]] > 1:
            while names[d] in taken:
                names[d] = f"{pool.ids[vertex]}-{names[d]}"
            taken.add(names[d])
    return replace(details, donor_ids=tuple(names))
