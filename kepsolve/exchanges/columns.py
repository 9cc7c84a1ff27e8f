"""Exchanges in bulk: the variables of every packing program, as parallel arrays."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from kepsolve.support.arrays import Flags, Ints

NONE = -1
"""Pads short rows. As an index it reads the last entry, so lookup tables carry one spare entry."""
SHARED = -1
OFFERED = -2
"""In place of an agent, marks the exchanges of a plan among those that a rejection may pick."""


class Path(NamedTuple):
    """One exchange: a chain from its NDD, or a cycle from its lowest vertex.

    ``arcs[s]`` is the donor's arc by which ``vertices[s]`` receives, or NONE for the NDD.
    """

    vertices: tuple[int, ...]
    arcs: tuple[int, ...]


Plan = tuple[Path, ...]


@dataclass(frozen=True, eq=False)
class Columns:
    """Column j uses ``vertices[j]``, which receive by ``arcs[j]``. Its value to an agent is the sum of
    ``gains[j]`` over that agent's slots.

    ``agent[j]`` owns all of an internal exchange; a shared one has SHARED. A column is a whole exchange,
    or one link of a chain (see `chain_positions`): a link ``needs`` a token that the link before it
    ``feeds``. Whole exchanges have NONE in both.
    """

    vertices: Ints
    arcs: Ints
    gains: Ints
    agent: Ints
    needs: Ints
    feeds: Ints

    @property
    def _arrays(self) -> tuple[Ints, ...]:
        return self.vertices, self.arcs, self.gains, self.agent, self.needs, self.feeds

    def __len__(self) -> int:
        return len(self.agent)

    def __getitem__(self, which: Ints | Flags) -> "Columns":
        places = np.flatnonzero(which) if which.dtype == bool else which
        return Columns(*(array.take(places, axis=0) for array in self._arrays))

    @classmethod
    def join(cls, parts: Sequence["Columns"]) -> "Columns":
        parts = [part for part in parts if len(part)]
        shape = sum(map(len, parts)), max([2, *(part.vertices.shape[1] for part in parts)])
        whole = cls(
            np.full(shape, NONE, dtype=np.int32),
            np.full(shape, NONE, dtype=np.int32),
            np.zeros(shape, dtype=np.int32),
            *(np.empty(shape[0], dtype=np.int32) for _ in range(3)),
        )
        at = 0
        for part in parts:
            for target, source in zip(whole._arrays, part._arrays, strict=True):
                target[(slice(at, at + len(part)), *map(slice, source.shape[1:]))] = source
            at += len(part)
        return whole

    @property
    def is_link(self) -> Flags:
        flags: Flags = self.feeds != NONE
        return flags

    @cached_property
    def has_links(self) -> bool:
        return bool(self.is_link.any())

    @cached_property
    def size(self) -> Ints:
        """The vertices of each column."""
        return sum((slot != NONE for slot in self.vertices.T), np.zeros(len(self), dtype=np.int32))

    @cached_property
    def vertex_count(self) -> int:
        """The vertices that are in some column."""
        return int(np.count_nonzero(np.bincount(self.vertices.ravel() + 1)[1:]))

    def touching(self, flagged: Flags) -> Flags:
        """Which columns use a flagged vertex."""
        padded = np.append(flagged, False)
        hit = np.zeros(len(self), dtype=bool)
        for slot in self.vertices.T:
            hit |= padded[slot]
        return hit

    @property
    def total_gain(self) -> Ints:
        """Σ_i w_i(e). For an internal exchange, that is its value to its owner."""
        return sum(self.gains.T, np.zeros(len(self), dtype=np.int64))

    def paths(self, chosen: Ints) -> list[Path]:
        """The chosen columns, in their order."""
        found = []
        for vertices, arcs in zip(self.vertices[chosen].tolist(), self.arcs[chosen].tolist(), strict=True):
            size = len(vertices) - vertices.count(NONE)
            found.append(Path(tuple(vertices[:size]), tuple(arcs[:size])))
        return found

    def plan(self, chosen: Ints) -> Plan:
        """The exchanges that the chosen columns make, with links joined into chains."""
        if not self.has_links:
            return tuple(sorted(self.paths(chosen)))
        rows = list(
            zip(self.paths(chosen), self.needs[chosen].tolist(), self.feeds[chosen].tolist(), strict=True)
        )
        following = {needs: (path, feeds) for path, needs, feeds in rows if needs != NONE}
        paths = []
        for path, needs, token in rows:
            if needs == NONE:
                while token in following:
                    more, token = following[token]
                    path = Path(path.vertices + more.vertices, path.arcs + more.arcs)
                paths.append(path)
        return tuple(sorted(paths))


def covered(plan: Iterable[Path], size: int) -> Flags:
    """Flags for the vertices of some exchanges, in a pool of this size."""
    flags = np.zeros(size, dtype=bool)
    flags[[v for path in plan for v in path.vertices]] = True
    return flags
