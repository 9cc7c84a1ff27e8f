"""Join runs of one study into a new run folder. The runs themselves are only read."""

import warnings
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import permutations
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc

from kepsolve.errors import InputError, InputWarning
from kepsolve.formats.readers.parquet import from_table
from kepsolve.model.objectives import sense
from kepsolve.support.text import counted, printable

from ..files import DamagedFileError, read_bytes, read_table, write_atomically, write_table
from ..studies.kind import Row, Study
from ..studies.remaking import pool_digest
from . import Run, read_run
from .checkpoints import checkpoint_of, checkpoint_path
from .foreign import refuse_foreign
from .lock import locked
from .manifest import NAME, Manifest, extend_identity, read_manifest, write_manifest
from .rows import RESULTS, RETRIED, best_rows, join, row_schema
from .tidying import tidy
from .writer import ROWS_PER_FILE, RowWriter


def merge(folders: Sequence[Path], out: Path) -> None:
    """Refuses runs that disagree before anything is written."""
    _refuse_as_target(out, folders)
    runs = [read_run(folder) for folder in folders]
    manifest = _joint_manifest(runs)
    _refuse_contradictions(runs)
    instances = _instance_files(folders)
    study = manifest.file.study
    refuse_foreign(out, study)
    with locked(out):
        for name, path in instances.items():
            write_table(out / "instances" / name, read_table(path))
        kept = _write_rows(out, runs, row_schema(study.columns))
        _copy_checkpoints(out, study, folders, kept)
        write_manifest(out, manifest)  # Last, so that a merge that was cut short can be repeated.
        # This sets aside the follow-ups of plans that were not kept, which is no cause for a warning.
        with warnings.catch_warnings(action="ignore", category=InputWarning):
            tidy(out, study)


def _refuse_as_target(out: Path, folders: Sequence[Path]) -> None:
    for folder in folders:
        if out.resolve().is_relative_to(folder.resolve()):
            raise InputError(f"--out must lie outside {printable(folder)}, which a merge leaves untouched")
    if (out / NAME).exists():
        raise InputError(f"{printable(out)} holds a run already. List it among the runs, with a new --out")


def _disagreement(first: Path, second: Path, difference: str) -> InputError:
    return InputError(printable(f"{first} and {second} cannot be merged: {difference}"))


def _joint_manifest(runs: Sequence[Run]) -> Manifest:
    """The study is that of the run with the most tasks. It must have every task of the others."""
    manifests = [read_manifest(run.folder) for run in runs]
    tasks = [{task.key: task.inputs for task in run.study.tasks()} for run in runs]
    widest = max(range(len(runs)), key=lambda k: len(tasks[k]))
    main, identity = runs[widest], manifests[widest].identity
    for run, manifest, own in zip(runs, manifests, tasks, strict=True):
        if run.file.kind != main.file.kind:
            raise _disagreement(main.folder, run.folder, f"kind is {main.file.kind} and {run.file.kind}")
        current = {name: manifest.identity.get(name, {}) for name in run.study.identity()}
        if change := extend_identity(identity, current):
            what, ours, theirs = change
            raise _disagreement(main.folder, run.folder, f"{what} is {ours} in one and {theirs} in the other")
        if foreign := [key for key, inputs in own.items() if tasks[widest].get(key) != inputs]:
            raise _disagreement(main.folder, run.folder, _other_tasks(main, run, foreign))
    asked = {name for run in runs for name in run.study.identity() if name not in run.left_out}
    return Manifest(main.file, identity, sorted(asked))


def _other_tasks(main: Run, run: Run, keys: Sequence[str]) -> str:
    for name, fact in run.file.sources.facts.items():
        known = main.file.sources.facts.get(name, fact)
        if name.startswith("mechanism ") and any(known.get(k) != fact.get(k) for k in ("digest", "imports")):
            return f"they ran different code for {name.removeprefix('mechanism ')}"
    return (
        f"they are no runs of one study, since the first lacks {counted(len(keys), 'task')} of the second, "
        f"such as {keys[0]}"
    )


def _refuse_contradictions(runs: Sequence[Run]) -> None:
    """Games and simulations may end differently where plans tie. The optimum of one solve may not."""
    claims: dict[str, list[tuple[Path, Row]]] = defaultdict(list)
    for run in runs:
        if "strategy" in run.rows.column_names:
            rows = run.rows.filter((pc.field("strategy") == "none") & (pc.field("status") != "failed"))
            for row in rows.select(["task", "status", "objectives", "unserved"]).to_pylist():
                claims[row["task"]].append((run.folder, row))
    for key, found in claims.items():
        for (first, proven), (second, other) in permutations(found, 2):
            for difference in _contradictions(proven, other):
                raise _disagreement(first, second, f"for the task {key}, {difference}")


def _contradictions(proven: Row, other: Row) -> Iterator[str]:
    if not other["objectives"] or other["unserved"]:
        return
    if proven["status"] == "infeasible":
        yield "the first proved that there is no plan, and the second has one"
    if proven["status"] == "optimal":
        for best, rival in zip(proven["objectives"] or (), other["objectives"], strict=False):
            if sense(best["name"]) * (rival["value"] - best["value"]) > 0:
                values = f"{best['value']:.15g}, and the second has a plan with {rival['value']:.15g}"
                yield f"the first proved the optimum of {best['name']} to be {values}"
            if rival["value"] != best["value"]:
                return


def _instance_files(folders: Sequence[Path]) -> dict[str, Path]:
    """By name, the sound file with the most pools."""
    found: dict[str, tuple[Path, int]] = {}
    for path in (path for folder in folders for path in sorted(folder.glob("instances/*.parquet"))):
        try:
            table = read_table(path)
        except DamagedFileError:
            continue  # The next run makes it again, if it is needed.
        other, count = found.get(path.name, (path, 0))
        if count and len(table) and _first_pool(read_table(other)) != _first_pool(table):
            raise _disagreement(other.parents[1], path.parents[1], f"they hold other pools in {path.name}")
        if len(table) > count:
            found[path.name] = path, len(table)
    return {name: path for name, (path, _) in found.items()}


def _first_pool(table: pa.Table) -> list[str]:
    return [pool_digest(pool) for pool in from_table(table.slice(0, 1)).values()]


def _write_rows(out: Path, runs: Sequence[Run], schema: pa.Schema) -> dict[str, tuple[Path, str]]:
    """Returns, for each task, the run that its row comes from and that row's status."""
    rows = join((run.rows for run in runs), schema)
    # Two follow-ups of one key may have examined different plans. Only their inputs tell them apart.
    keys = pc.binary_join_element_wise(rows["task"], rows["inputs"], " ")
    best = set(best_rows(rows.set_column(0, "task", keys), by_gap=True).values())
    for place, is_best in ((RESULTS, True), (RETRIED, False)):
        writer = RowWriter(out, schema, place)
        own = rows.filter(pa.array([(k in best) == is_best for k in range(len(rows))], pa.bool_()))
        for start in range(0, len(own), ROWS_PER_FILE):
            writer.write(own.slice(start, ROWS_PER_FILE))
    origins = [run.folder for run in runs for _ in range(len(run.rows))]
    tasks, statuses = rows["task"].to_pylist(), rows["status"].to_pylist()
    return {tasks[k]: (origins[k], statuses[k]) for k in best}


def _copy_checkpoints(
    out: Path, study: Study, folders: Sequence[Path], kept: Mapping[str, tuple[Path, str]]
) -> None:
    """For each unfinished task, that of the run whose row was kept, or else the one with the most work."""
    folders = [folder for folder in folders if any(folder.glob("checkpoints/*.json"))]
    for task in study.tasks() if folders else ():
        origin, status = kept.get(task.key, (None, "pending"))
        if status not in ("pending", "time_limit", "failed"):
            continue
        found = {folder: checkpoint_of(folder, task, continues=True) for folder in folders}
        ranks = {
            one.path: (folder == origin, one.earlier_seconds) for folder, one in found.items() if one.records
        }
        if ranks:
            write_atomically(checkpoint_path(out, task), read_bytes(max(ranks, key=ranks.__getitem__)))
