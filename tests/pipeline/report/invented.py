"""Run folders whose rows a test invents, written through the real store."""

import csv
import random

from kepsolve_pipeline import studies
from kepsolve_pipeline.report.document import Table
from kepsolve_pipeline.store import read_run
from kepsolve_pipeline.store.manifest import adopt
from kepsolve_pipeline.store.rows import row_schema
from kepsolve_pipeline.store.writer import RowWriter


def plan(*agent_values, status="optimal", bound=None):
    value = sum(agent_values)
    return {"status": status, "value": value, "bound": bound or value, "agent_values": list(agent_values)}


def timed(seconds, status="optimal", value=10, bound=10):
    work = {"master_seconds": seconds / 2, "separation_seconds": 0, "iterations": 3, "constraints": 2}
    return {"status": status, "seconds": seconds, "value": value, "bound": bound, **work}


def plausible(task):
    """Seeded noise of about the size that real runs show."""
    own = random.Random(task.key)
    if task.timed:
        slow = (task.algorithm == "row-generation") * 2 + (task.set.rules.agent_value == "score") * 2
        seconds = own.lognormvariate(slow - 2, 1.5)
        return timed(seconds) if seconds < task.time_limit else timed(task.time_limit, "time_limit", bound=11)
    shared = random.Random(task.group)
    values = [round(size * shared.uniform(0.3, 0.7)) for size in task.set.sizes]
    if task.focal is not None:
        values[task.focal] += own.choice([0, 0, 0, 1, 2] + [-1] * (task.strategy == "withhold"))
    elif task.strategy != "none" or task.mechanism == "maxint":
        values = [round(value * own.uniform(0.8, 1)) for value in values]
    return plan(*values)


def _known(task):
    common = {"task": task.key, "set": task.set_name, "time_limit": task.time_limit, "finished": 0}
    return {**common, "versions": "kepsolve 0.0", "machine": "abacus", **task.describe()}


def invent(folder, study, outcome=plausible, shuffle=None):
    """``outcome(task)`` gives a task's columns, or None to leave it pending."""
    file = studies.parse(study, "study.toml", studies.Sources(folder.parent))
    (folder / "results").mkdir(parents=True, exist_ok=True)
    adopt(folder, file)
    tasks = list(file.study.tasks())
    if shuffle is not None:
        random.Random(shuffle).shuffle(tasks)
    writer = RowWriter(folder, row_schema(file.study.columns))
    for count, task in enumerate(tasks, 1):
        if (row := outcome(task)) is not None:
            writer.add({**_known(task), **row})
        if count % 2000 == 0:
            writer.flush()
    writer.flush()
    return folder


def solve_here(folder, study):
    """A run with real rows, solved in this process."""
    folder = folder.absolute()
    parsed = studies.parse(study, "study.toml", studies.Sources(folder.parent)).study
    parsed.prepare(folder, parsed.identity())
    return examine(invent(folder, study, lambda task: task.execute(folder, 60, lambda row: None)))


def examine(folder):
    """Carry out the follow-ups that are pending."""
    run = read_run(folder)
    done = set(run.rows["task"].to_pylist())
    for task in (task for task in run.tasks if task.key not in done):
        row = task.execute(folder, task.time_limit, lambda row: None)
        store(run, [{**_known(task), "inputs": task.inputs, **row}])
    return read_run(folder)


def store(run, rows):
    writer = RowWriter(run.folder, row_schema(run.study.columns))
    for row in rows:
        writer.add(row)
    writer.flush()


def tables_of(report):
    return {
        part.name: part for section in report.sections for part in section.parts if isinstance(part, Table)
    }


def read_csv(text):
    return list(csv.DictReader(text.splitlines()))
