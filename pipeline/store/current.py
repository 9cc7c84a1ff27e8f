"""Which stored rows are the study's own: for each planned task, the best row that comes from its inputs."""

import json
from collections import defaultdict
from collections.abc import Mapping
from enum import Enum, auto
from pathlib import Path
from typing import NamedTuple

import pyarrow as pa

from ..studies.kind import Row, Study, Task
from .rows import best_rows, join, row_schema


class Standing(Enum):
    CURRENT = auto()
    UNPLANNED = auto()
    """The study does not have the task, or no longer."""
    OTHER_INPUTS = auto()
    """The row comes from another pool, other rules or other code than the task of its key."""
    RETRIED = auto()
    """The task has a better row."""


class Part(NamedTuple):
    """The rows of one file, and the standing of each."""

    rows: pa.Table
    standings: list[Standing]

    def having(self, *standings: Standing) -> pa.Table:
        return self.rows.filter(pa.array([one in standings for one in self.standings], pa.bool_()))


def sort_out(
    folder: Path, study: Study, tables: Mapping[Path, pa.Table]
) -> tuple[dict[str, Task], dict[Path, Part]]:
    """The study's tasks by key, with the follow-ups that these rows call for, and each row's standing."""
    tasks = {task.key: task for task in study.tasks()}
    parts = _ranked(folder, study, tasks, tables)
    if parts and study.has_follow_ups:
        current = join((part.having(Standing.CURRENT) for part in parts.values()), row_schema(study.columns))
        tasks |= {task.key: task for task in study.follow_ups(current)}
        parts = _ranked(folder, study, tasks, {path: part.rows for path, part in parts.items()})
    return tasks, parts


def _ranked(
    folder: Path, study: Study, tasks: Mapping[str, Task], tables: Mapping[Path, pa.Table]
) -> dict[Path, Part]:
    """Each row's standing towards these tasks. Of two equal rows, the later one is current."""
    parts = {path: _matched(folder, study, tasks, table) for path, table in tables.items()}
    if not parts:
        return parts
    places = [
        (part, k)
        for part in parts.values()
        for k, one in enumerate(part.standings)
        if one is Standing.CURRENT
    ]
    schema = next(iter(tables.values())).schema
    candidates = join((part.having(Standing.CURRENT) for part in parts.values()), schema)
    best = set(best_rows(candidates).values())
    for position, (part, k) in enumerate(places):
        if position not in best:
            part.standings[k] = Standing.RETRIED
    return parts


def _matched(folder: Path, study: Study, tasks: Mapping[str, Task], table: pa.Table) -> Part:
    """The file's rows against their tasks. Those that match get their task's ``inputs`` in full."""
    planned = [tasks.get(key) for key in table["task"].to_pylist()]
    inputs = table["inputs"].to_pylist()
    standings = [Standing.UNPLANNED] * len(table)
    unmarked: dict[str, dict[int, Task]] = defaultdict(dict)
    for k, task in enumerate(planned):
        if task is None:
            continue
        if inputs[k] is None:
            unmarked[task.set_name][k] = task
        standings[k] = Standing.CURRENT if task.inputs.startswith(inputs[k] or "") else Standing.OTHER_INPUTS
    # Formats 1 and 2 name no inputs. One run wrote the whole file, so one misfit tells on its whole set.
    for name, own in unmarked.items():
        rows = table.take(list(own))
        stated = rows.select([key for key in ("rules", "ties") if key in rows.column_names]).to_pylist()
        if not all(map(_same_rules, stated, own.values())) or not study.plans_fit(folder, name, rows):
            for k in own:
                standings[k] = Standing.OTHER_INPUTS
    for k, task in enumerate(planned):
        if task and standings[k] is Standing.CURRENT:
            inputs[k] = task.inputs
    column = table.schema.get_field_index("inputs")
    return Part(table.set_column(column, "inputs", pa.array(inputs, pa.string())), standings)


def _same_rules(row: Row, task: Task) -> bool:
    expected = task.describe()
    if row.get("ties") != expected.get("ties"):
        return False
    return row.get("rules") is None or json.loads(row["rules"]) == json.loads(expected["rules"])
