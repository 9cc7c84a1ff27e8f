"""Whether the plans of stored rows can take place in a pool. Rows of old formats are known only by that."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from kepsolve.errors import InputError
from kepsolve.model.pool import Pool
from kepsolve.model.results import Exchange

from ..files import DamagedFileError

SAMPLE = 5
"""So many pools of a generated set are enough to tell whether its rows come from another seed."""


def plans_fit(rows: pa.Table, column: str, pool_of: Callable[[Any], Pool], most: int | None) -> bool:
    """Try the longest plan of each instance, for the ``most`` instances with the longest ones.

    A pool that can no longer be had tells nothing against its rows.
    """
    lengths = pc.list_value_length(rows[column]).fill_null(0).to_pylist()
    instances = rows["instance"].to_pylist()
    longest: dict[Any, int] = {}
    for k in sorted(range(len(rows)), key=lambda k: -lengths[k]):
        if lengths[k]:
            longest.setdefault(instances[k], k)
    for instance, k in list(longest.items())[:most]:
        with suppress(InputError, DamagedFileError):
            pool = pool_of(instance)
            plan = (Exchange(one["kind"], tuple(one["vertices"])) for one in rows[column][k].as_py())
            if not all(_has_arc(pool, *arc) for exchange in plan for arc in exchange.arcs):
                return False
    return True


def _has_arc(pool: Pool, giver: str, receiver: str) -> bool:
    index = pool.index
    return giver in index and receiver in index and pool.arc(index[giver], index[receiver]) is not None
