"""A run folder: ``run.json``, ``instances/`` and ``results/``. ``read_run`` is all that a reader needs."""

import warnings
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import pyarrow as pa

from kepsolve.errors import InputWarning
from kepsolve.support.text import counted

from ..studies import StudyFile
from ..studies.kind import Study, Task
from .current import Standing, sort_out
from .foreign import is_our_part
from .manifest import read_manifest
from .rows import RESULTS, join, read_parts, row_schema


@dataclass(frozen=True)
class Run:
    """A run folder at one moment."""

    folder: Path
    file: StudyFile
    """``file.text`` is the study's TOML, and ``file.kind`` its kind."""
    tasks: list[Task]
    """Every planned task, in the study's order, but those of the sets that are ``left_out``.

    The follow-ups of the finished tasks come last.
    """
    rows: pa.Table
    """One row for each finished task, in that order. A task whose key is not in ``task`` is pending."""
    damaged: list[Path]
    """Result files that cannot be read. Their tasks count as pending."""
    unplanned: int
    """Rows in ``results/`` of tasks that the study does not have. They are not in ``rows``."""
    left_out: list[str]
    """The sets that no run has been asked to solve, as after ``--sets``."""

    @property
    def study(self) -> Study:
        return self.file.study

    def counts(self) -> dict[str, Counter[str]]:
        """For each set, how many tasks have each status, or are pending."""
        status = dict(zip(self.rows["task"].to_pylist(), self.rows["status"].to_pylist(), strict=True))
        counts: dict[str, Counter[str]] = {
            name: Counter() for name in self.study.identity() if name not in self.left_out
        }
        for task in self.tasks:
            counts[task.set_name][status.get(task.key, "pending")] += 1
        return counts


def read_run(folder: Path) -> Run:
    """Read a run folder, finished or not, also while a run writes to it. Warns of damaged files."""
    manifest = read_manifest(folder)
    file = manifest.file
    schema = row_schema(file.study.columns)
    parts, damaged = read_parts(folder / RESULTS, schema)
    damaged = list(filter(is_our_part, damaged))
    for path in damaged:
        message = f"{path} is damaged. Its tasks count as pending, and the next run solves them again"
        warnings.warn(message, InputWarning, stacklevel=2)
    planned, sorted_out = sort_out(folder, file.study, parts)
    for path, part in sorted_out.items():
        if count := part.standings.count(Standing.OTHER_INPUTS):
            message = (
                f"{path} has {counted(count, 'row')} from other pools, rules or code than this study's. "
                "Such rows are not reported, and the next run moves them away"
            )
            warnings.warn(message, InputWarning, stacklevel=2)
    stored = join((part.having(Standing.CURRENT) for part in sorted_out.values()), schema)
    best = {key: position for position, key in enumerate(stored["task"].to_pylist())}
    names = list(file.study.identity())
    asked = {*(manifest.asked or names), *stored["set"].unique().to_pylist()}
    tasks = [task for task in planned.values() if task.set_name in asked]
    positions = [position for task in tasks if (position := best.get(task.key)) is not None]
    rows = stored.take(pa.array(positions, pa.int64()))
    left_out = [name for name in names if name not in asked]
    unplanned = sum(part.standings.count(Standing.UNPLANNED) for part in sorted_out.values())
    return Run(folder, file, tasks, rows, damaged, unplanned, left_out)
