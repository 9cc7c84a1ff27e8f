"""Where instances come from: a generator profile, or a folder of the user's own pools."""

import hashlib
import json
import warnings
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from kepsolve.errors import InputError, InputWarning
from kepsolve.formats import is_pool, read
from kepsolve.model.pool import Pool, id_order
from kepsolve.support.settings import Section

from ..sources import Sources
from .sets import PoolFile


def find_pools(group: Section, sources: Sources) -> tuple[str, tuple[PoolFile, ...]]:
    """The folder's name and its pools. Each is read now, so that a bad one stops the run at its start."""
    given = group.text("pools")
    agents = group.data.get("agents")
    agents = None if isinstance(agents, dict) else agents  # A table holds each agent's own rules.
    if agents is not None and any(type(n) is not int for n in (agents if type(agents) is list else [agents])):
        raise group.error("agents", f"must be a number of agents or a list of their sizes, not {agents!r}")

    def find() -> dict[str, Any]:
        path = sources.base / given
        folder, pattern = (path, "*") if path.is_dir() else (path.parent, path.name)
        files = [file for file in folder.glob(pattern) if is_pool(file)]
        if not files:
            raise group.error("pools", f"finds no pool at {path}")
        files.sort(key=lambda file: id_order(file.name))
        return {"name": folder.resolve().name, "pools": [asdict(_describe(file, agents)) for file in files]}

    found = sources.fact(f"pools {given} {agents}", find)
    return found["name"], tuple(PoolFile(**pool) for pool in found["pools"])


def _describe(path: Path, agents: int | list[int] | None) -> PoolFile:
    pool = read(path, agents=agents)
    if not pool.agents:
        raise InputError(f"{path}: the pool has no agents")
    sizes = np.bincount(pool.owner, minlength=len(pool.agents)).tolist()
    ndds, compatible = int(pool.ndd.sum()), int((pool.tail == pool.head).sum())
    return PoolFile(path.name, str(path), agents, digest(pool), sizes, ndds, details_digest(pool), compatible)


def read_again(file: PoolFile) -> Pool:
    with warnings.catch_warnings(action="ignore", category=InputWarning):  # They were shown the first time.
        pool = read(file.path, agents=file.agents)
    if digest(pool) != file.digest or file.details not in (None, details_digest(pool)):
        raise InputError(f"{file.path}: the pool has changed since the study was read")
    return pool


def digest(pool: Pool) -> str:
    state = hashlib.sha256(json.dumps([pool.ids, pool.agents]).encode())
    arcs = pool.tail != pool.head
    for array in (pool.owner, pool.ndd, pool.tail[arcs], pool.head[arcs], pool.score[arcs]):
        state.update(array.astype("<f8").tobytes())
    return state.hexdigest()[:16]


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
