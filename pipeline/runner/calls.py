"""What a solver child is sent beside a study's tasks. Importing this loads no Dask."""

from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Call:
    """A job of a solve elsewhere, as a pickled call. It takes the place of a task."""

    call: bytes


@dataclass(frozen=True)
class TaskSetting:
    """What a study's task needs to go on from its checkpoint, and to reach idle workers.

    Attributes:
        continues: Whether it goes on from its checkpoint.
        scheduler: The address of the Dask scheduler.
        certificates: The arguments of Dask's ``Security``.
        topic: That of the run's events, and the key of its metadata.
        batch: The number of the task's batch.
    """

    continues: bool
    scheduler: str
    certificates: dict[str, Any]
    topic: str
    batch: int
    memory_limit: int
