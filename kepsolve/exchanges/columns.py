"""Exchanges in bulk: the variables of every packing program, as parallel arrays."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from kepsolve.support.arrays import Flags, Ints

Path = tuple[int, ...]
"""An exchange as vertex numbers: a chain from its NDD, or a cycle from its lowest vertex."""
Plan = tuple[Path, ...]

NONE = -1
"""Pads short rows. As an index it reads the last entry, so lookup tables carry one spare entry."""
SHARED = -1


@dataclass(frozen=True)
class Columns:
    """Column j uses ``vertices[j]``, and the transplant to each of them is worth ``gains[j]`` to its owner.

    ``agent[j]`` owns all of an internal exchange; a shared one has SHARED. A column is a whole exchange,
    or one link of a chain (see `chain_positions`): a link ``needs`` a token that the link before it
    ``feeds``. Whole exchanges have NONE in both.
    """

    vertices: Ints
    gains: Ints
    social: Ints
    agent: Ints
    needs: Ints
    feeds: Ints

    def __len__(self) -> int:
        return len(self.social)

    def __getitem__(self, which: Ints | Flags) -> "Columns":
        return Columns(*(array[which] for array in vars(self).values()))

    @classmethod
    def join(cls, parts: Sequence["Columns"]) -> "Columns":
        parts = [part for part in parts if len(part)]
        width = max((part.vertices.shape[1] for part in parts), default=2)
        size = sum(map(len, parts))
        whole = cls(
            np.full((size, width), NONE, dtype=np.int32),
            np.zeros((size, width), dtype=np.int32),
            np.empty(size, dtype=np.int64),
            *(np.empty(size, dtype=np.int32) for _ in range(3)),
        )
        at = 0
        for part in parts:
            for target, source in zip(vars(whole).values(), vars(part).values(), strict=True):
                target[(slice(at, at + len(part)), *map(slice, source.shape[1:]))] = source
            at += len(part)
        return whole

    @property
    def is_link(self) -> Flags:
        flags: Flags = (self.needs != NONE) | (self.feeds != NONE)
        return flags

    def touching(self, flagged: Flags) -> Flags:
        """Which columns use a flagged vertex."""
        padded = np.append(flagged, False)
        hit = np.zeros(len(self), dtype=bool)
        for slot in self.vertices.T:
            hit |= padded[slot]
        return hit

    def value_to(self, owned: Flags) -> Ints:
        """w_i(e) for the agent that owns the flagged vertices."""
        value: Ints = (self.gains * np.append(owned, False)[self.vertices]).sum(axis=1, dtype=np.int64)
        return value

    @property
    def total_gain(self) -> Ints:
        """Σ_i w_i(e). For an internal exchange, that is its value to its owner."""
        value: Ints = self.gains.sum(axis=1, dtype=np.int64)
        return value

    def plan(self, chosen: Ints) -> Plan:
        """The exchanges that the chosen columns make, with links joined into chains."""
        picked = self[chosen]
        rows = [
            (tuple(v for v in row if v != NONE), needs, feeds)
            for row, needs, feeds in zip(
                picked.vertices.tolist(), picked.needs.tolist(), picked.feeds.tolist(), strict=True
            )
        ]
        following = {needs: (path, feeds) for path, needs, feeds in rows if needs != NONE}
        paths = []
        for path, needs, token in rows:
            if needs == NONE:
                while token in following:
                    more, token = following[token]
                    path += more
                paths.append(path)
        return tuple(sorted(paths))


def covered(plan: Iterable[Path], size: int) -> Flags:
    """Flags for the vertices of some exchanges, in a pool of this size."""
    flags = np.zeros(size, dtype=bool)
    flags[[v for path in plan for v in path]] = True
    return flags
