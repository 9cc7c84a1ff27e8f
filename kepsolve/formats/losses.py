"""Warnings of what a written file cannot hold."""

import warnings
from pathlib import Path

from kepsolve.errors import InputWarning
from kepsolve.formats.values import clean
from kepsolve.model.pool import Pool
from kepsolve.support.text import printable, show


def warn(path: Path, cause: str) -> None:
    warnings.warn(f"{printable(path)}: {cause}", InputWarning, stacklevel=2)


def donor_names(pool: Pool, path: Path) -> None:
    if pool.donors is not None and pool.donors != tuple(pool.ids[u] for u in pool.tail):
        warn(path, "the format cannot hold the names of donors, so plans will name only their pairs")


def idle_agents(pool: Pool, path: Path) -> None:
    owning = set(pool.owner.tolist())
    if idle := [show(name) for i, name in enumerate(pool.agents) if i not in owning]:
        warn(path, f"the format cannot hold agents that own nothing: {', '.join(idle)}")


def untidy_names(pool: Pool, path: Path) -> None:
    for name in (*pool.ids, *pool.agents):
        if not name or clean(name) != name or "\r" in name:
            warn(path, f"names are trimmed and normalised on reading, so {show(name)} will not come back")
            return
