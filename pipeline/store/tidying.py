"""Keep ``results/`` to the study's current rows. The others lie in ``superseded/``, and none is deleted.

A row is written to its new place before it leaves the old one. So a crash can leave a row in both, which
the next run mends, but never in neither.
"""

import warnings
from collections import Counter, defaultdict
from collections.abc import Mapping
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc

from kepsolve.errors import InputWarning
from kepsolve.support.text import counted

from ..files import read_table, write_table
from ..studies.kind import Row, Study
from .current import Standing, sort_out
from .foreign import is_our_part
from .rows import RESULTS, RETRIED, SUPERSEDED, best_rows, is_outdated, read_parts, row_schema
from .writer import RowWriter, new_stem

PLACES = {
    Standing.CURRENT: RESULTS,
    Standing.UNPLANNED: SUPERSEDED,
    Standing.OTHER_INPUTS: SUPERSEDED,
    Standing.RETRIED: RETRIED,
}
MOVED_BECAUSE = {
    Standing.UNPLANNED: "No part of this study",
    Standing.OTHER_INPUTS: "From other pools, rules or code than this study's",
}


def tidy(folder: Path, study: Study) -> dict[Path, pa.Table]:
    """Move every row to its place, in either direction, and return the files of ``results/``."""
    schema = row_schema(study.columns)
    stored = _sound_parts(folder, SUPERSEDED, schema) | _sound_parts(folder, RESULTS, schema)
    _, parts = sort_out(folder, study, stored)
    current: dict[Path, pa.Table] = {}
    left_results: Counter[Standing] = Counter()
    # The files of results/ go first, so that no row comes back while a worse one of its task is there.
    for path, part in reversed(parts.items()):
        here = path.parent.name
        files = {}
        for place in sorted({PLACES[one] for one in part.standings} - {here}):
            files[place] = Path(f"{new_stem(folder / place)}-0000.parquet")
        for place, target in (files | {here: path}).items():
            rows = part.having(*(one for one in Standing if PLACES[one] == place))
            # Readers of a whole folder take their columns from one file, so all need the same format.
            if target != path or is_outdated(rows) or not rows.equals(stored[path]):
                _replace(target, rows.replace_schema_metadata(schema.metadata))
            if place == RESULTS and len(rows):
                current[target] = rows
        left_results.update(part.standings if here == RESULTS else ())
    for standing, cause in MOVED_BECAUSE.items():
        if count := left_results[standing]:
            _warn(f"{cause}: {counted(count, 'stored row')}, now kept in {folder / SUPERSEDED}")
    return current


def _sound_parts(folder: Path, place: str, schema: pa.Schema) -> dict[Path, pa.Table]:
    """The files that can be read. Damaged ones are set aside."""
    parts, damaged = read_parts(folder / place, schema)
    for path in damaged:
        if not is_our_part(path):
            _warn(f"{path} holds no results of this study, and is ignored")
            continue
        (folder / "damaged").mkdir(exist_ok=True)
        aside = path.replace(folder / "damaged" / path.name)
        again = ", and its tasks are solved again" if place == RESULTS else ""
        _warn(f"{path} is damaged. It was moved to {aside.parent}{again}")
    return parts


def _replace(path: Path, rows: pa.Table) -> None:
    if len(rows):
        write_table(path, rows)
    else:
        path.unlink()


def _warn(message: str) -> None:
    warnings.warn(message, InputWarning, stacklevel=2)


class ResultWriter:
    """Stores the rows of a run. When a task is tried again, the worse of its two rows leaves at once."""

    def __init__(self, folder: Path, schema: pa.Schema, current: Mapping[Path, pa.Table]) -> None:
        self._schema = schema
        self._results, self._retried = RowWriter(folder, schema), RowWriter(folder, schema, RETRIED)
        self._earlier: dict[str, tuple[Path, Row]] = {}
        for path, rows in current.items():
            open_tasks = rows.filter(pc.is_in(rows["status"], pa.array(["time_limit", "failed"])))
            self._earlier |= {row["task"]: (path, row) for row in open_tasks.to_pylist()}
        self._beaten: dict[Path, list[str]] = defaultdict(list)

    def add(self, row: Row) -> None:
        if row["task"] in self._earlier:
            path, earlier = self._earlier.pop(row["task"])
            if best_rows(pa.Table.from_pylist([earlier, row], self._schema))[row["task"]] == 0:
                self._retried.add(row)
                return
            self._retried.add(earlier)
            self._beaten[path].append(row["task"])
        self._results.add(row)

    def flush(self) -> None:
        self._results.flush()
        self._retried.flush()
        while self._beaten:
            path, beaten = self._beaten.popitem()
            rows = read_table(path)
            _replace(path, rows.filter(pc.invert(pc.is_in(rows["task"], pa.array(beaten)))))
