"""The instances of a set as Parquet: one row a pool, and many pools a file."""

import warnings
from functools import lru_cache, partial
from pathlib import Path

import pyarrow as pa

from kepsolve.errors import InputWarning
from kepsolve.formats.readers.parquet import from_table, to_table
from kepsolve.generators.profiles import PROFILES
from kepsolve.generators.random_pools import derive_seed
from kepsolve.model.pool import Pool

from ...files import read_table, write_table
from ..remaking import sound_table, with_attributes
from .origins import read_again
from .sets import InstanceSet

ARCS_PER_FILE = 5_000_000
POOLS_PER_FILE = 500


def _pools_per_file(origin: InstanceSet) -> int:
    if origin.pools or origin.is_drawn_by_function:
        return 1
    return max(1, min(POOLS_PER_FILE, ARCS_PER_FILE // sum(origin.sizes) ** 2))


def _path(folder: Path, origin: InstanceSet, first: int) -> Path:
    if origin.generator:
        return folder / "instances" / f"{origin.name}{origin.generator.version}.{first}.parquet"
    # A pool that the user adds may sort anywhere among the others, so its file is named by content.
    pool = origin.pools[first]
    path = folder / "instances" / f"{origin.name}.{pool.digest}.parquet"
    # Only a run of release ca60ab7 has a file of this shorter name. The rules of its sets need no details.
    return path if pool.details is None or path.exists() else path.with_suffix(f".{pool.details}.parquet")


def _make(folder: Path, origin: InstanceSet, indices: range) -> dict[str, Pool]:
    if (generator := origin.generator) is None:
        return {origin.pools[index].name: read_again(origin.pools[index], folder) for index in indices}
    label = generator.profile if generator.profile in PROFILES else generator.digest
    seeds = {index: derive_seed(origin.seed, label, origin.sizes, origin.ndds, index) for index in indices}
    return {
        str(index): generator.draw(origin.sizes, origin.ndds, seed, folder) for index, seed in seeds.items()
    }


def true_pool(folder: Path, origin: InstanceSet, index: int) -> Pool:
    """An instance, whatever was copied into the folder. Only the files of own pools are named by content."""
    if origin.pools and _path(folder, origin, index).exists():
        return read_instance(folder, origin, index)
    (pool,) = _make(folder, origin, range(index, index + 1)).values()
    return pool


def _warn_if_incomplete(stored: pa.Table, source: str) -> None:
    if not any((pool.tail == pool.head).any() for pool in from_table(stored).values()):
        message = (
            f"{source}: an earlier release stored this pool without its compatible pairs, and the run goes "
            "on without them. To count them, run the study in another folder"
        )
        warnings.warn(message, InputWarning, stacklevel=1)


def draw_if_missing(folder: Path, origin: InstanceSet, index: int) -> None:
    """Store an instance that a user's function draws. Other instances are written by `write_missing`."""
    if origin.is_drawn_by_function and sound_table(path := _path(folder, origin, index)) is None:
        write_table(path, to_table(_make(folder, origin, range(index, index + 1))))


def write_missing(folder: Path, origin: InstanceSet) -> None:
    if origin.is_drawn_by_function:
        return
    step = _pools_per_file(origin)
    for first in range(0, origin.instances, step):
        path = _path(folder, origin, first)
        stored = sound_table(path, None if origin.pools else partial(true_pool, folder, origin, first))
        if stored and origin.pools and origin.pools[first].compatible:
            _warn_if_incomplete(stored, origin.pools[first].path)
        missing = range(first + len(stored or ()), min(first + step, origin.instances))
        if missing:
            earlier = from_table(stored) if stored else {}
            write_table(path, to_table(earlier | _make(folder, origin, missing)))


def read_instance(folder: Path, origin: InstanceSet, index: int) -> Pool:
    row = index % _pools_per_file(origin)
    path = _path(folder, origin, index - row)
    (pool,) = from_table(_table(path, path.stat().st_mtime_ns).slice(row, 1)).values()
    if origin.pools or origin.is_drawn_by_function:
        return pool
    return with_attributes(pool, partial(true_pool, folder, origin, index))


@lru_cache(maxsize=1)
def _table(path: Path, _modified: int) -> pa.Table:
    return read_table(path)
