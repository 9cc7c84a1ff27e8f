"""Finding a study's own files after they were moved together with the run folder.

A file is known by the digest of its content, so another file of the same name is never taken for it.
"""

import os
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TypeVar

from kepsolve.errors import InputError

Found = TypeVar("Found")

REMEDY = "Run the study's file again, with the same --out"


def places(recorded: str, folder: Path) -> Iterator[Path]:
    """What exists of the recorded path, and of its endings under the run folder and the folders above it.

    If /old/work held pools/a.csv and runs/x, and is now /new, then /new/pools/a.csv is among them.
    """
    parts, folder = Path(os.path.normpath(recorded)).parts[1:], folder.resolve()
    moved = (top.joinpath(*parts[k:]) for top in (folder, *folder.parents) for k in range(len(parts) + 1))
    return filter(os.path.exists, dict.fromkeys([Path(recorded), *moved]))


def find_again(recorded: str, folder: Path, read: Callable[[Path], Found]) -> Found:
    """What ``read`` gives for the first of the `places` that it does not refuse with an InputError."""
    refusals = []
    for path in filter(Path.is_file, places(recorded, folder)):
        try:
            return read(path)
        except InputError as error:
            refusals.append(error)
    raise refusals[0] if refusals else gone(recorded)


def gone(recorded: str) -> InputError:
    return InputError(f"{recorded} is gone, and was not found near the run folder. {REMEDY}")
