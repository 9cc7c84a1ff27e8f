"""Write result rows. Only the driver of a run does, while it holds the folder's lock."""

import secrets
import time
import warnings
from pathlib import Path

import pyarrow as pa

from kepsolve.errors import InputWarning

from ..files import write_table
from ..studies.kind import Row
from .foreign import is_our_part
from .rows import best_rows, is_outdated, join, read_parts

ROWS_PER_FILE = 2_000
BYTES_PER_FILE = 8 << 20


class RowWriter:
    """Replaces its newest file with a longer one at each flush, until that is full.

    So rows reach the disk at once, and yet a run leaves few files.
    """

    def __init__(self, folder: Path, schema: pa.Schema) -> None:
        self._stem = folder / "results" / f"part-{time.strftime('%Y%m%d-%H%M%S')}-{secrets.token_hex(3)}"
        self._schema = schema
        self._number = 0
        self._written = schema.empty_table()
        self._waiting: list[Row] = []

    def add(self, row: Row) -> None:
        self._waiting.append(row)

    def flush(self) -> None:
        if not self._waiting:
            return
        new = pa.Table.from_pylist(self._waiting, self._schema)
        table = pa.concat_tables([self._written, new]).combine_chunks()
        write_table(Path(f"{self._stem}-{self._number:04}.parquet"), table)
        self._written, self._waiting = table, []
        if len(table) >= ROWS_PER_FILE or table.nbytes >= BYTES_PER_FILE:
            self._number += 1
            self._written = self._schema.empty_table()


def tidy(folder: Path, schema: pa.Schema) -> pa.Table:
    """Set damaged files aside, drop the rows that better ones have replaced, and return the rest."""
    parts, damaged = read_parts(folder, schema)
    for path in damaged:
        if not is_our_part(path):
            warnings.warn(
                f"{path} holds no results of this study, and is ignored", InputWarning, stacklevel=1
            )
            continue
        (folder / "damaged").mkdir(exist_ok=True)
        aside = path.replace(folder / "damaged" / path.name)
        message = f"{path} is damaged. It was moved to {aside.parent}, and its tasks are solved again"
        warnings.warn(message, InputWarning, stacklevel=1)
    keep = set(best_rows(join(parts.values(), schema)).values())
    offset = 0
    for path, table in parts.items():
        flags = [offset + k in keep for k in range(len(table))]
        offset += len(table)
        # Readers of the whole folder take their columns from one file, so all need the same format.
        if not all(flags) or is_outdated(table):
            parts[path] = table.filter(pa.array(flags, pa.bool_())).replace_schema_metadata(schema.metadata)
            if any(flags):
                write_table(path, parts[path])
            else:
                path.unlink()
    return join(parts.values(), schema)
