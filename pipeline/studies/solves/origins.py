"""Where instances come from: a generator profile, or a folder of the user's own pools."""

import hashlib
import json
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

import kepsolve
from kepsolve.errors import InputError
from kepsolve.pool import Pool, id_order
from pipeline.studies import Sources
from pipeline.studies.section import Section
from pipeline.studies.solves.sets import PoolFile

# Files that belong to a pool beside them, or describe the folder.
COMPANIONS = (".dat", ".ndds", "_players", "owners.csv", ".md", ".toml")


def find_profile(name: str, group: Section, sources: Sources) -> dict[str, str]:
    def find() -> dict[str, str]:
        from kepsolve.generators import PROFILES, load_profile

        if name in PROFILES:
            return {"profile": name, "family": name.removesuffix("-web"), "digest": load_profile(name).digest}
        path = sources.base / name
        if not path.is_file():
            raise group.error("profiles", f"must be {', '.join(PROFILES)} or a JSON file; there is no {path}")
        return {"profile": str(path), "family": path.name, "digest": load_profile(path).digest}

    found: dict[str, str] = sources.fact(f"profile {name}", find)
    return found


def find_pools(group: Section, sources: Sources) -> tuple[str, tuple[PoolFile, ...]]:
    """The folder's name and its pools. Each is read now, so that a bad one stops the run at its start."""
    given = group.text("pools")
    agents = group.get("agents") if "agents" in group else None
    if agents is not None and any(type(n) is not int for n in (agents if type(agents) is list else [agents])):
        raise group.error("agents", f"must be a number of agents or a list of their sizes, not {agents!r}")

    def find() -> dict[str, Any]:
        path = sources.base / given
        folder, pattern = (path, "*") if path.is_dir() else (path.parent, path.name)
        files = [file for file in folder.glob(pattern) if file.is_file() and not _is_companion(file)]
        if not files:
            raise group.error("pools", f"finds no pool at {path}")
        files.sort(key=lambda file: id_order(file.name))
        return {"name": folder.resolve().name, "pools": [asdict(_describe(file, agents)) for file in files]}

    found = sources.fact(f"pools {given} {agents}", find)
    return found["name"], tuple(PoolFile(**pool) for pool in found["pools"])


def _is_companion(path: Path) -> bool:
    name = path.name.lower().removesuffix(".gz").removesuffix(".xz")
    return name.startswith((".", "~$")) or name.endswith(COMPANIONS)


def _owners_beside(path: Path) -> Path | None:
    stem = Path(path.name.removesuffix(".gz").removesuffix(".xz")).stem
    for base in (stem, stem[:-5] if stem.endswith((".arcs", "-arcs", "_arcs")) else stem):
        for separator in ".-_":
            if (owners := path.with_name(f"{base}{separator}owners.csv")).is_file():
                return owners
    return owners if (owners := path.with_name("owners.csv")).is_file() else None


def _describe(path: Path, agents: int | list[int] | None) -> PoolFile:
    owners = _owners_beside(path)
    pool = _read(path, owners, agents)
    if not pool.agents:
        raise InputError(f"{path}: the pool has no agents")
    sizes = np.bincount(pool.owner, minlength=len(pool.agents)).tolist()
    beside = None if owners is None else str(owners)
    return PoolFile(path.name, str(path), beside, agents, digest(pool), sizes, int(pool.ndd.sum()))


def _read(path: Path, owners: Path | None, agents: int | list[int] | None) -> Pool:
    if owners is None:
        return kepsolve.read(path, agents=agents)
    pool = kepsolve.read(path, owners)
    return pool if agents is None else pool.with_agents(agents)


def read_again(file: PoolFile) -> Pool:
    pool = _read(Path(file.path), None if file.owners is None else Path(file.owners), file.agents)
    if digest(pool) != file.digest:
        raise InputError(f"{file.path}: the pool has changed since the study was read")
    return pool


def digest(pool: Pool) -> str:
    state = hashlib.sha256(json.dumps([pool.ids, pool.agents]).encode())
    for array in (pool.owner, pool.ndd, pool.tail, pool.head, pool.score):
        state.update(array.astype("<f8").tobytes())
    return state.hexdigest()[:16]
