"""Files that are either whole or absent, and that show it when they have been damaged."""

import errno
import time
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from kepsolve.errors import InputError, KepsolveError
from kepsolve.support.files import write_atomic

STALE_PAUSES = (0.01, 0.1, 1.0)


class DamagedFileError(KepsolveError):
    """A stored file is cut short or corrupt."""


def write_atomically(path: Path, data: bytes) -> None:
    """After a crash or on a full disk, ``path`` holds either its old content or all of the new."""
    try:
        write_atomic(path, data)
    except InputError as error:
        raise KepsolveError(str(error)) from None  # In the middle of a run, this is no fault of the input.


def write_table(path: Path, table: pa.Table) -> None:
    sink = pa.BufferOutputStream()
    pq.write_table(table, sink, compression="zstd", write_page_checksum=True)
    write_atomically(path, sink.getvalue().to_pybytes())


def read_bytes(path: Path) -> bytes:
    """NFS calls a file stale if another machine replaces it meanwhile. Opening it again finds the new one."""
    for pause in STALE_PAUSES:
        try:
            return path.read_bytes()
        except OSError as error:
            if error.errno != errno.ESTALE:
                raise
        time.sleep(pause)
    return path.read_bytes()


def read_table(path: Path) -> pa.Table:
    try:
        data = read_bytes(path)
    except FileNotFoundError:
        raise
    except OSError as error:
        raise KepsolveError(f"cannot read {path}: {error.strerror}") from None
    try:
        table = pq.ParquetFile(pa.BufferReader(data), page_checksum_verification=True).read(use_threads=False)
        table.validate(full=True)
    except (OSError, ValueError, pa.ArrowException):
        raise DamagedFileError(f"{path} is damaged") from None
    return table
