"""Every cycle and chain that the rules allow, found by extending paths one arc at a time."""

import numpy as np

from kepsolve.errors import InputError
from kepsolve.model.binding import Binding
from kepsolve.support.arrays import Flags, Ints

NONE = -1
"""Pads short exchanges. As an index it reads the last entry, so tables carry one spare entry."""
MAX_EXCHANGES = 1_000_000
MAX_PATH_ENTRIES = 30_000_000
MAX_VERTICES = 21


def _too_large() -> InputError:
    return InputError(
        f"a certificate needs a list of all exchanges, and this pool has too many or too long ones: the "
        f"limit is about {MAX_EXCHANGES:,}, of up to {MAX_VERTICES} vertices. "
        "Lower --max-cycle or --max-chain"
    )


def _extended(
    bound: Binding, paths: Ints, arcs: Ints, low: Ints | int, high: Ints | int
) -> tuple[Ints, Ints]:
    """Each path with each usable arc from its last vertex to one from ``low`` up to, but not, ``high``."""
    details, size = bound.pool.details, len(bound.pool.ids)
    usable = np.flatnonzero(bound.usable)
    keys = details.tail[usable].astype(np.int64) * size + details.head[usable]  # These ascend.
    first = keys.searchsorted(paths[-1] * size + low)
    counts = keys.searchsorted(paths[-1] * size + high) - first
    if counts.sum() * (len(paths) + 1) > MAX_PATH_ENTRIES:
        raise _too_large()
    old = np.repeat(np.arange(len(counts)), counts)
    new = usable[first[old] + np.arange(len(old)) - (np.cumsum(counts) - counts)[old]]
    return np.vstack([paths[:, old], details.head[new]]), np.vstack([arcs[:, old], new])


def _fits(bound: Binding, paths: Ints, length: int, *, is_chain: bool) -> Flags:
    """Whether the agents of each path allow an exchange of this length. More agents never allow more."""
    rules, rule = bound.rules, "max_chain" if is_chain else "max_cycle"
    owners = np.sort(bound.pool.owner[paths], axis=0)
    agents = 1 + (owners[1:] != owners[:-1]).sum(axis=0)
    allows = np.array([length <= getattr(rules.of(name), rule) for name in bound.pool.agents], dtype=bool)
    may_share = length <= getattr(rules, rule) and (rules.shared_chains or not is_chain)
    fits: Flags = allows[owners].all(axis=0) & (
        agents <= ((rules.max_agents or length + 1) if may_share else 1)
    )
    return fits


def all_exchanges(bound: Binding) -> tuple[Ints, Ints]:
    """Exchange e has the vertex ``vertices[s, e]`` in slot s, which receives by the arc ``arcs[s, e]``.

    A cycle starts at its lowest vertex, and a chain at its non-directed donor, whose arc is NONE.
    """
    pool, found = bound.pool, list[tuple[Ints, Ints]]()
    for is_chain in (False, True):
        paths = np.flatnonzero(pool.ndd == is_chain)[None]
        arcs = np.full_like(paths, NONE)
        while paths.size:
            if not is_chain:
                closed, by = _extended(bound, paths, arcs, paths[0], paths[0] + 1)
                found.append((closed[:-1], np.vstack([by[-1:], by[1:-1]])))
            elif len(paths) > 1:
                ends = (pool.owner[paths[0]] == pool.owner[paths[-1]]) | (not bound.rules.chains_end_at_home)
                found.append((paths[:, ends], arcs[:, ends]))
            if len(paths) > MAX_VERTICES or sum(part.shape[1] for part, _ in found) > MAX_EXCHANGES:
                raise _too_large()
            length = len(paths) + (not is_chain)
            keep = _fits(bound, paths, length, is_chain=is_chain)
            lowest = 0 if is_chain else paths[0, keep] + 1
            paths, arcs = _extended(bound, paths[:, keep], arcs[:, keep], lowest, len(pool.ids))
            keep = (paths[:-1] != paths[-1]).all(axis=0) & _fits(bound, paths, length, is_chain=is_chain)
            paths, arcs = paths[:, keep], arcs[:, keep]
    parts = [np.stack(part) for part in found if part[0].size]
    width, at = max([2, *(part.shape[1] for part in parts)]), 0
    both = np.full((2, width, sum(part.shape[2] for part in parts)), NONE)
    for part in parts:
        both[:, : part.shape[1], at : (at := at + part.shape[2])] = part
    return both[0], both[1]
