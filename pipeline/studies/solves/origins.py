"""Where instances come from: a generator profile, or a folder of the user's own pools."""

import hashlib
import json
import warnings
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from kepsolve.errors import InputError, InputWarning
from kepsolve.formats import pool_files, read
from kepsolve.formats.common.layout import Layout
from kepsolve.model.pool import Pool, id_order
from kepsolve.support.settings import Section

from ..moved import find_again
from ..remaking import pool_digest
from ..sources import Sources
from .sets import PoolFile

LAYOUT_ADVICE = "In a study, the keys header and transpose of a [[sets]] table stand for these options"


def find_pools(group: Section, sources: Sources) -> tuple[str, tuple[PoolFile, ...]]:
    """The folder's name and its pools. Each is read now, so that a bad one stops the run at its start."""
    given = group.text("pools")
    agents = group.data.get("agents")
    agents = None if isinstance(agents, dict) else agents  # A table holds each agent's own rules.
    if agents is not None and any(type(n) is not int for n in (agents if type(agents) is list else [agents])):
        raise group.error("agents", f"must be a number of agents or a list of their sizes, not {agents!r}")
    layout = _layout(group)

    def find() -> dict[str, Any]:
        path = sources.base / given
        folder, pattern = (path, "*") if path.is_dir() else (path.parent, path.name)
        matching = set(folder.glob(pattern))
        files = [file for file in pool_files(folder) if file in matching] if matching else []
        if not files:
            raise group.error("pools", f"finds no pool at {path}")
        files.sort(key=lambda file: id_order(file.name))
        pools = [asdict(_describe(file, agents, layout)) for file in files]
        return {"name": folder.resolve().name, "pools": pools}

    found = sources.fact(f"pools {given} {agents}{f' {layout}' if layout else ''}", find)
    name = found["name"]
    if name not in Path(given).parts:
        # As with "*.csv", the study does not spell the name. It stays when the folder is renamed.
        name = sources.choices.setdefault(f"name of {given}", name)
    return name, tuple(PoolFile(**pool) for pool in found["pools"])


def _layout(group: Section) -> dict[str, Any]:
    """The keys ``header`` and ``transpose`` as arguments of `read`, where they are set."""
    header = group.data.get("header", {})
    if not isinstance(header, dict):
        raise group.error("header", f'must look like {{ agent = "Country", donor = 1 }}, not {header!r}')
    try:
        columns = dict(sorted(Layout.checked(header, False).header.items()))
    except InputError as error:
        raise group.error("header", f"is like --header: {error}") from None
    given = {"header": columns, "transpose": group.flag("transpose", False)}
    return {key: value for key, value in given.items() if value}


def _describe(path: Path, agents: int | list[int] | None, layout: dict[str, Any]) -> PoolFile:
    try:
        pool = read(path, agents=agents, **layout)
    except InputError as error:
        if "--header" in str(error) or "--transpose" in str(error):
            raise InputError(f"{str(error).rstrip('.')}. {LAYOUT_ADVICE}") from None
        raise
    if not pool.agents:
        raise InputError(f"{path}: the pool has no agents")
    sizes = np.bincount(pool.owner, minlength=len(pool.agents)).tolist()
    ndds, compatible = int(pool.ndd.sum()), int((pool.tail == pool.head).sum())
    details = details_digest(pool)
    return PoolFile(path.name, str(path), agents, pool_digest(pool), sizes, ndds, details, compatible, layout)


def read_again(file: PoolFile, folder: Path) -> Pool:
    """The pool that the study read, which may since have moved with the run folder."""

    def unchanged(path: Path) -> Pool:
        with warnings.catch_warnings(action="ignore", category=InputWarning):  # They were shown before.
            pool = read(path, agents=file.agents, **file.layout)
        if pool_digest(pool) != file.digest or file.details not in (None, details_digest(pool)):
            raise InputError(f"{path}: the pool has changed since the study was read")
        return pool

    return find_again(file.path, folder, unchanged)


def details_digest(pool: Pool) -> str:
    details, columns = pool.details, sorted(pool.details.columns)
    people = details.donor_attributes, details.recipient_attributes
    state = hashlib.sha256(
        json.dumps([details.donor_ids, columns, *map(dict, people)], sort_keys=True).encode()
    )
    for array in (
        details.donor_vertex,
        details.donor,
        details.head,
        *map(details.columns.__getitem__, columns),
    ):
        state.update(np.where(np.isnan(array), np.inf, array).astype("<f8").tobytes())  # NaN has many codes.
    return state.hexdigest()[:16]
