"""What the kinds of study share when they make the instances that a run folder lacks."""

import hashlib
import json
import warnings
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import pyarrow as pa

from kepsolve.errors import InputError, InputWarning
from kepsolve.formats.readers.parquet import from_table
from kepsolve.model.pool import Pool

from ..files import DamagedFileError, read_table


def sound_table(path: Path, first_pool: Callable[[], Pool] | None = None) -> pa.Table | None:
    """The stored instances, or None if they have to be made. ``first_pool`` generates the first anew."""
    try:
        table = read_table(path) if path.exists() else None
    except DamagedFileError:
        warnings.warn(f"{path} is damaged, and is made again", InputWarning, stacklevel=1)
        return None
    if table and first_pool:
        (stored,) = from_table(table.slice(0, 1)).values()
        with suppress(InputError):  # The user's profile is gone, and stored pools do without it.
            if pool_digest(stored) != pool_digest(first_pool()):
                message = f"{path} holds other pools than this study's, and is made again"
                warnings.warn(message, InputWarning, stacklevel=1)
                return None
    return table


def with_attributes(stored: Pool, make: Callable[[], Pool]) -> Pool:
    """A generated pool. If it was stored without blood groups and cPRAs, its seed gives them back.

    Where the user's profile is gone the pool stays as it is, and rules that need them are refused.
    """
    if stored.stated is None:
        with suppress(InputError):
            if pool_digest(made := make()) == pool_digest(stored):
                return made
    return stored


def pool_digest(pool: Pool) -> str:
    """Of the owners, and of the best arc between each two vertices."""
    state = hashlib.sha256(json.dumps([pool.ids, pool.agents]).encode())
    arcs = pool.tail != pool.head
    for array in (pool.owner, pool.ndd, pool.tail[arcs], pool.head[arcs], pool.score[arcs]):
        state.update(array.astype("<f8").tobytes())
    return state.hexdigest()[:16]
