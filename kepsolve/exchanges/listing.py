"""Listing cycles and chains, by extending blocks of paths with array operations."""

from collections.abc import Iterator

import numpy as np

from kepsolve.errors import InputError
from kepsolve.exchanges.columns import Columns
from kepsolve.exchanges.graph import Graph
from kepsolve.support.arrays import Flags, Ints

MAX_EXCHANGES = 3_000_000
# Long exchanges take more room each, and sparse pools can have far more paths than cycles.
MAX_ENTRIES = 16_000_000
MAX_PATHS = 150_000_000
BLOCK = 1 << 18


class _Walker:
    """Extends paths along some of the arcs, in blocks that bound the memory."""

    def __init__(self, graph: Graph, usable: Flags) -> None:
        self.head = graph.pool.head[usable]
        self.degree = np.bincount(graph.pool.tail[usable], minlength=graph.size)
        self.first = np.cumsum(self.degree) - self.degree

    def steps(self, paths: Ints) -> Iterator[tuple[Ints, Ints]]:
        """Blocks of (row of ``paths``, a vertex that its last vertex can give to)."""
        degrees = self.degree[paths[:, -1]]
        ends = np.cumsum(degrees)
        start = 0
        while start < len(paths):
            base = ends[start] - degrees[start]
            stop = max(start + 1, int(ends.searchsorted(base + BLOCK // paths.shape[1])))
            degree = degrees[start:stop]
            rows = np.repeat(np.arange(start, stop), degree)
            shift = self.first[paths[start:stop, -1]] - (ends[start:stop] - degree - base)
            yield rows, self.head[np.arange(len(rows)) + np.repeat(shift, degree)]
            start = stop


def _append(paths: Ints, rows: Ints, heads: Ints) -> Ints:
    before = paths[rows]
    fresh = (before != heads[:, None]).all(axis=1)
    return np.column_stack([before[fresh], heads[fresh]])


def _too_many(what: str) -> InputError:
    return InputError(
        f"the pool has too many cycles to list (the limit is {what}); lower --max-cycle, or split the pool"
    )


def cycles(graph: Graph, longest: int) -> Columns:
    """Every cycle of 2 to ``longest`` pairs, once, from its lowest vertex."""
    pool = graph.pool
    walker = _Walker(graph, ~pool.ndd[pool.tail])
    found: list[Ints] = []
    count = width = walked = 0
    singles = np.flatnonzero(~pool.ndd).astype(np.int32)[:, None]
    stack = [(singles, walker.steps(singles))] if longest >= 2 else []
    while stack:
        paths, steps = stack[-1]
        if (step := next(steps, None)) is None:
            stack.pop()
            continue
        rows, heads = step
        length = paths.shape[1] + 1
        first = paths[rows, 0]
        above = heads > first
        closes = above & (graph.number[heads, first] > 0)
        if len(block := _append(paths, rows[closes], heads[closes])):
            found.append(block)
            count, width = count + len(block), max(width, length)
        walked += len(rows) * max(1, length // 4)
        if count > MAX_EXCHANGES or count * width > MAX_ENTRIES:
            raise _too_many(f"{min(MAX_EXCHANGES, MAX_ENTRIES // width):,} of this length")
        if walked > MAX_PATHS:
            raise _too_many(f"{MAX_PATHS:,} steps of search")
        if length < longest:
            longer = _append(paths, rows[above], heads[above])
            stack.append((longer, walker.steps(longer)))
    return Columns.join([graph.columns(block) for block in sorted(found, key=lambda b: b.shape[1])])


def chains(graph: Graph, longest: int, most: int) -> Columns | None:
    """Every chain of 1 to ``longest`` transplants, or None if there are more than ``most``."""
    walker = _Walker(graph, graph.chain_arcs)
    paths: Ints = np.flatnonzero(graph.pool.ndd).astype(np.int32)[:, None]
    found: list[Ints] = []
    count = 0
    while len(paths) and paths.shape[1] <= longest:
        level = []
        for rows, heads in walker.steps(paths):
            level.append(_append(paths, rows, heads))
            count += len(level[-1])
            if count > most or count * level[-1].shape[1] > MAX_ENTRIES:
                return None
        paths = np.concatenate(level)
        found.append(paths)
    return Columns.join([graph.columns(block) for block in found])
