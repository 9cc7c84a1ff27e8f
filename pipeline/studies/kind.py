"""What the store and the runner need from a kind of study. ``KINDS`` in this package lists the kinds."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple, Protocol

import pyarrow as pa

from kepsolve.model.pool import Pool
from kepsolve.model.rules import Rules

Row = dict[str, Any]

OBJECTIVES = pa.list_(pa.struct([("name", pa.string()), ("value", pa.float64()), ("bound", pa.float64())]))
"""The type of a column that gives a plan's standing in each objective."""

FURTHER = "further"
"""In a set's identity, a table of the settings that are off unless they are listed."""


class Instance(NamedTuple):
    """One stored pool, and how its study solves it."""

    pool: Pool
    rules: Rules
    remark: str = ""
    flags: tuple[str, ...] = ()
    """Options of ``solve`` beside the rules."""


class Task(Protocol):
    """One unit of work, which ends as one row. It is pickled, and runs in a solver child."""

    @property
    def key(self) -> str:
        """Its identity within a run folder. The time limit is no part of it."""

    @property
    def inputs(self) -> str:
        """Digests of all that its row depends on and its key does not tell: its pool, rules and code.

        A row is the task's if it holds the start of this text, since earlier releases knew fewer digests.
        """

    @property
    def set_name(self) -> str: ...

    @property
    def group(self) -> str:
        """Tasks of one group run in order in one solver child, where they can share work."""

    @property
    def time_limit(self) -> float: ...

    @property
    def cost(self) -> float:
        """A guess at its work, comparable within a study. The costliest tasks start first."""

    def describe(self) -> Row:
        """The columns that are known beforehand. A failed task may have only these."""

    def warm_up(self, folder: Path) -> None:
        """Whatever must happen in the solver child before the clock starts."""

    def execute(self, folder: Path, time_limit: float, on_progress: Callable[[Row], None]) -> Row:
        """Do the work, and return the other columns with ``status``: one of the store's ``STATUSES``.

        A task that overruns its limit is killed, and an exception or a crash makes it fail. Its row then has
        the last columns that it gave to ``on_progress``, with ``seconds`` (if a column) brought up to date.
        """


class Study(Protocol):
    """What a kind's ``parse(section: Section, sources: Sources)`` returns."""

    @property
    def name(self) -> str: ...

    @property
    def columns(self) -> pa.Schema:
        """The columns of its rows, beside ``pipeline.store.rows.COMMON``."""

    @property
    def remarks(self) -> Sequence[str]:
        """Sentences on what the study leaves out of what its file asks for."""

    def tasks(self) -> Iterator[Task]:
        """Every planned task but the follow-ups. Those of one group follow each other."""

    @property
    def has_follow_ups(self) -> bool: ...

    def follow_ups(self, rows: pa.Table) -> Iterator[Task]:
        """The tasks that examine these current rows of the other tasks. They run once those are done."""

    def identity(self) -> Mapping[str, Mapping[str, Any]]:
        """For each set, the settings (as JSON data) that its stored rows depend on.

        A run folder refuses a study that gives a known setting of a known set another value.
        """

    def prepare(self, folder: Path, sets: Collection[str]) -> None:
        """Write what the tasks of these sets will read, if it is missing or damaged.

        The pools of a user's function are left to the tasks, so that the function runs on the workers.
        """

    def plans_fit(self, folder: Path, set_name: str, rows: pa.Table) -> bool:
        """Whether the plans of these rows can take place in the set's pools, as far as can be told."""

    def instance_names(self, set_name: str) -> list[str]:
        """As in the column ``instance``, in order."""

    def instance(self, folder: Path, set_name: str, index: int) -> Instance:
        """Raises `FileNotFoundError` if the set has not been prepared."""

    def draw_own(self, folder: Path, sets: Collection[str]) -> None:
        """Write the pools that `prepare` leaves to the tasks. This runs the user's functions."""
