"""``DIR/checkpoints/``: a file for each task whose proof is unfinished."""

import hashlib
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from ..studies.kind import Task

if TYPE_CHECKING:
    from kepsolve.mechanisms.checkpoint import Checkpoint


def checkpoint_path(folder: Path, task: Task) -> Path:
    """The name is a digest of the task and its inputs, so a changed study finds no checkpoint."""
    name = hashlib.sha256(f"{task.key}\n{task.inputs}".encode()).hexdigest()[:24]
    return folder / "checkpoints" / f"{name}.json"


def checkpoint_of(folder: Path, task: Task, continues: bool) -> "Checkpoint":
    """It is empty unless the task ``continues`` and has a sound one."""
    from kepsolve.mechanisms.checkpoint import Checkpoint, DamagedCheckpoint  # The driver needs no solver.

    path = checkpoint_path(folder, task)
    checkpoint = Checkpoint(path, path.stem)
    if continues:
        with suppress(DamagedCheckpoint):
            checkpoint.load()
    return checkpoint
