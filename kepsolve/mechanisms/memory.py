"""Keeping a search on a very large pool from starting more processes than the machine's memory holds."""

import warnings
from dataclasses import replace

from kepsolve.errors import InputWarning
from kepsolve.model.method import Method
from kepsolve.model.pool import Pool

BYTES_PER_ARC = 200
"""About the most that one process takes, for its copy of the pool and for pricing."""
FEW_ARCS = 1_000_000


def within_memory(method: Method, pool: Pool) -> Method:
    """The method, with fewer threads and a warning if their processes would not fit."""
    if method.threads == 1 or (arcs := len(pool.details.head)) <= FEW_ARCS:
        return method
    import psutil

    needed, free = BYTES_PER_ARC * arcs, psutil.virtual_memory().available
    if (fitting := max(1, free // needed)) >= method.threads:
        return method
    warnings.warn(
        f"each thread needs about {needed / 1e9:.1f} GB for this pool, and {free / 1e9:.1f} GB are free, "
        f"so the search uses {fitting} and not {method.threads}",
        InputWarning,
        stacklevel=2,
    )
    return replace(method, threads=fitting)
