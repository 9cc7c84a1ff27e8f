"""Bring a run folder up to date with a study: instances first, then the rows that are missing."""

import warnings
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from fnmatch import fnmatchcase
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import pyarrow as pa

from kepsolve.errors import InputError, InputWarning
from kepsolve.support.text import counted, printable

from .cluster.settings import ClusterSettings
from .runner.progress import Meter, say
from .runner.provenance import versions
from .runner.stopping import Stop
from .store.checkpoints import checkpoint_path
from .store.foreign import refuse_foreign
from .store.lock import locked
from .store.manifest import adopt, continued
from .store.rows import join, row_schema
from .store.tidying import ResultWriter, tidy
from .studies import StudyFile
from .studies.kind import Row, Study, Task

if TYPE_CHECKING:
    from .runner.backends import Backend

FAILURES_SHOWN = 5


@dataclass(frozen=True)
class Options:
    """The options of ``kepsolve run``, whose help explains them."""

    workers: int | None = None
    scheduler: str | None = None
    cluster: ClusterSettings | None = None
    sets: Sequence[str] = ()
    retry_timeouts: float | None = None
    memory_limit: int | None = None

    def limit_of(self, task: Task) -> float:
        return self.retry_timeouts or task.time_limit


def choose_sets(study: Study, patterns: Sequence[str]) -> set[str]:
    names = list(study.identity())
    for pattern in patterns:
        if not any(fnmatchcase(name, pattern) for name in names):
            raise InputError(f"--sets: no set matches {pattern!r}. The sets are {', '.join(names)}")
    return {name for name in names if any(fnmatchcase(name, pattern) for pattern in patterns or "*")}


def generate(file: StudyFile, folder: Path, patterns: Sequence[str] = ()) -> set[str]:
    """Write the instances of the matching sets, and return the names of those sets."""
    refuse_foreign(folder, file.study)
    file = continued(folder, file)
    sets = choose_sets(file.study, patterns)
    with locked(folder):
        study = adopt(folder, file).study
        tidy(folder, study)
        study.prepare(folder, sets)
        study.draw_own(folder, sets)
    return sets


def run(file: StudyFile, folder: Path, options: Options, stop: Stop) -> Counter[str]:
    """Solve what is missing, then examine the plans, and count the outcomes of these tasks by status."""
    refuse_foreign(folder, file.study)
    file = continued(folder, file)
    sets = choose_sets(file.study, options.sets)
    schema = row_schema(file.study.columns)
    missing = partial(_missing, folder, sets, options)
    with locked(folder):
        study = adopt(folder, file, sets).study
        for remark in study.remarks:
            _warn(remark)
        current = tidy(folder, study)
        rows = join(current.values(), schema)
        tasks = missing(study.tasks(), rows, unstarted=not options.retry_timeouts)
        follow_ups = missing(study.follow_ups(rows), rows)
        if not tasks and not follow_ups:
            say(f"Nothing to solve. For the results so far: kepsolve status {folder}")
            return Counter()
        if tasks and (others := set(rows["versions"].drop_null().unique().to_pylist()) - {versions()}):
            _warn(f"stored rows come from other versions, which may break ties in another way: {min(others)}")
        if options.cluster:
            options.cluster.check_fits(max(map(options.limit_of, tasks + follow_ups)))
        say(f"Preparing the instances of {len(tasks + follow_ups):,} tasks")
        study.prepare(folder, {task.set_name for task in tasks + follow_ups})
        with stop.deferred():
            source, memory = _backend(folder, options, len(tasks + follow_ups))
            stop.check()
            with source as backend:
                work = partial(_work, backend, folder, options, options.memory_limit or memory, stop)
                counts: Counter[str] = Counter()
                if tasks:
                    say(f"Solving, with results in {folder}")
                    counts += work(tasks, ResultWriter(folder, schema, current))
                if tasks and study.has_follow_ups:
                    current = tidy(folder, study)
                    rows = join(current.values(), schema)
                    follow_ups = missing(study.follow_ups(rows), rows)
                if follow_ups and options.cluster:
                    options.cluster.check_fits(max(map(options.limit_of, follow_ups)))
                if follow_ups:
                    say(f"Examining the stored plans, in {counted(len(follow_ups), 'task')}")
                    counts += work(follow_ups, ResultWriter(folder, schema, current))
                return counts


def _missing(
    folder: Path,
    sets: set[str],
    options: Options,
    planned: Iterable[Task],
    rows: pa.Table,
    *,
    unstarted: bool = True,
) -> list[Task]:
    """The tasks to run: the time-outs that are to be retried, and the ``unstarted`` and failed ones."""
    keys, statuses, limits = (rows[name].to_pylist() for name in ("task", "status", "time_limit"))
    stored = dict(zip(keys, zip(statuses, limits, strict=True), strict=True))
    tasks, short = [], 0
    for task in planned:
        status, limit = stored.get(task.key, ("pending", 0.0))
        if task.set_name not in sets:
            continue
        could_improve = status == "time_limit" and limit < options.limit_of(task)
        if status == "time_limit" and options.retry_timeouts:
            could_improve = could_improve or checkpoint_path(folder, task).exists()
        if (could_improve and options.retry_timeouts) or (unstarted and status in ("pending", "failed")):
            tasks.append(task)
        else:
            short += could_improve
    if short:
        _warn(f"{short:,} tasks timed out at a shorter limit than they have now: see --retry-timeouts")
    return tasks


def _warn(message: str) -> None:
    warnings.warn(message, InputWarning, stacklevel=2)


def _backend(folder: Path, options: Options, tasks: int) -> tuple[AbstractContextManager["Backend"], int]:
    """The source of workers, and the memory that one task may use unless the user says otherwise."""
    from dask.system import CPU_COUNT
    from distributed.system import MEMORY_LIMIT

    from .runner import backends

    if options.cluster:
        from .cluster.jobs import batch_jobs

        return batch_jobs(options.cluster, folder), options.cluster.memory_per_task
    if options.scheduler:
        return backends.remote(options.scheduler), backends.NO_MEMORY_LIMIT
    workers = options.workers or CPU_COUNT
    if not options.retry_timeouts:  # In a retry the solves are long, and spare workers join them.
        workers = min(workers, tasks)
    return backends.local(workers), max(int(0.8 * MEMORY_LIMIT / workers), 1 << 30)


def _recorder(writer: ResultWriter, counts: Counter[str]) -> Callable[[Task, Row], None]:
    def record(task: Task, row: Row) -> None:
        writer.add({**task.describe(), **row, "task": task.key, "set": task.set_name, "inputs": task.inputs})
        counts[row["status"]] += 1
        if row["status"] == "failed" and counts["failed"] <= FAILURES_SHOWN:
            say(printable(f"Failed: {task.key}: {row['cause']}"))

    return record


def _work(
    backend: "Backend",
    folder: Path,
    options: Options,
    memory_limit: int,
    stop: Stop,
    tasks: list[Task],
    writer: ResultWriter,
) -> Counter[str]:
    """Run the tasks on the workers, store their rows, and count their statuses."""
    from .runner.dispatch import Dispatcher

    with Meter(len(tasks)) as meter:

        def tick(workforce: str) -> None:
            writer.flush()
            stop.check()
            meter.show(workforce)

        record, continues = _recorder(writer, meter.counts), bool(options.retry_timeouts)
        try:
            Dispatcher(backend, folder, tasks, options.limit_of, memory_limit, record, continues).run(tick)
        finally:
            writer.flush()
    return meter.counts
