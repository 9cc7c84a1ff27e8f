"""Write result rows. Only a run's driver or a merge does, while it holds the folder's lock."""

import secrets
import time
from pathlib import Path

import pyarrow as pa

from ..files import write_table
from ..studies.kind import Row
from .rows import RESULTS

ROWS_PER_FILE = 2_000
BYTES_PER_FILE = 8 << 20


def new_stem(place: Path) -> Path:
    """The start of a file's name that no other writer takes. A number and the suffix follow."""
    return place / f"part-{time.strftime('%Y%m%d-%H%M%S')}-{secrets.token_hex(3)}"


class RowWriter:
    """Replaces its newest file with a longer one at each flush, until that is full.

    So rows reach the disk at once, and yet a run leaves few files.
    """

    def __init__(self, folder: Path, schema: pa.Schema, place: str = RESULTS) -> None:
        self._stem = new_stem(folder / place)
        self._schema = schema
        self._number = 0
        self._written = schema.empty_table()
        self._waiting: list[Row] = []

    def add(self, row: Row) -> None:
        self._waiting.append(row)

    def flush(self) -> None:
        if self._waiting:
            self.write(pa.Table.from_pylist(self._waiting, self._schema))
            self._waiting = []

    def write(self, rows: pa.Table) -> None:
        table = pa.concat_tables([self._written, rows]).combine_chunks()
        write_table(Path(f"{self._stem}-{self._number:04}.parquet"), table)
        self._written = table
        if len(table) >= ROWS_PER_FILE or table.nbytes >= BYTES_PER_FILE:
            self._number += 1
            self._written = self._schema.empty_table()
