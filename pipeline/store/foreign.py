"""Telling a user's files from ours, in a folder that may hold both."""

import os
import re
from pathlib import Path

from kepsolve.errors import InputError
from kepsolve.support.text import printable

from ..studies.kind import Study
from .manifest import NAME
from .rows import RESULTS, SUPERSEDED


def is_our_part(path: Path) -> bool:
    """Other tools name their files part-*.parquet too."""
    return bool(re.fullmatch(r"part-\d{8}-\d{6}-[0-9a-f]{6}-\d{4,}\.parquet", path.name))


def in_the_way(path: Path) -> InputError:
    return InputError(
        f"{printable(path)} is in the way, and is not known to come from kepsolve. "
        "Move it, or use another folder"
    )


def refuse_foreign(folder: Path, study: Study) -> None:
    """Before a folder becomes a run folder: it may hold anything but the names that a run will take."""
    parts = sorted(folder.glob("results/part-*.parquet"))
    if os.path.exists(folder / NAME) or any(map(is_our_part, parts)):
        return
    sets = tuple(f"{name}." for name in study.identity())
    instances = [path for path in sorted(folder.glob("instances/*.parquet")) if path.name.startswith(sets)]
    files = [folder / name for name in ("instances", RESULTS, SUPERSEDED) if not os.path.isdir(folder / name)]
    for path in [folder / NAME, *files, *parts, *instances, folder / "report" / "index.html"]:
        if os.path.lexists(path):
            raise in_the_way(path)
