"""What a reader has found in a file, and the checks that every format shares."""

import math
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

from kepsolve.formats.source import Source
from kepsolve.formats.values import spell
from kepsolve.model.pool import MAX_ARCS, MAX_VERTICES, Pool
from kepsolve.support.text import counted, show

Place = int | str | None


@dataclass(frozen=True)
class Claim:
    """A statement that an agent owns a vertex and, unless ``ndd`` is None, what kind it is."""

    id: str
    agent: str
    ndd: bool | None
    source: Source
    place: Place


def lookalike(name: str) -> str:
    """What is left of an id after the changes that spreadsheets and typists make."""
    return re.sub(r"^0+(?=[0-9])|\.0+$|\s+", "", name.casefold())


@dataclass
class Draft:
    """A pool before its owners are settled.

    ``vertices`` tells for each id whether it is a non-directed donor, or None if the format does not
    say. A ``complete`` draft lists every vertex, also those without arcs. ``claims`` gives the owners
    that come with the file; it is called only if the user names no others. ``doubt`` says why the
    vertices cannot be given owners.
    """

    source: Source
    complete: bool = True
    vertices: dict[str, bool | None] = field(default_factory=dict)
    arcs: dict[tuple[str, str], float] = field(default_factory=dict)
    donors: dict[tuple[str, str], str] | None = None
    claims: Callable[[], list[Claim]] = list
    doubt: str | None = None
    _entered: dict[str, tuple[str, Place]] = field(default_factory=dict)
    _compatible: set[str] = field(default_factory=set)
    _repeats: int = 0

    @classmethod
    def of(cls, pool: Pool, source: Source) -> "Draft":
        """A finished pool, opened again to give it other owners."""
        ends = [(pool.ids[u], pool.ids[v]) for u, v in zip(pool.tail, pool.head, strict=True)]
        return cls(
            source,
            vertices=dict(zip(pool.ids, pool.ndd.tolist(), strict=True)),
            arcs=dict(zip(ends, pool.score.tolist(), strict=True)),
            donors=None if pool.donors is None else dict(zip(ends, pool.donors, strict=True)),
        )

    def check_counts(self, vertices: int, arcs: int, place: Place = None) -> None:
        if vertices > MAX_VERTICES:
            raise self.source.error(f"the pool has more vertices than the limit of {MAX_VERTICES:,}", place)
        if arcs > MAX_ARCS:
            raise self.source.error(f"the pool has more arcs than the limit of {MAX_ARCS:,}", place)

    def add_vertices(self, names: Iterable[str], ndd: bool | None) -> None:
        self.vertices.update(dict.fromkeys(names, ndd))
        self.check_counts(len(self.vertices), 0)

    def check_score(self, tail: str, head: str, score: float, earlier: float | None, place: Place) -> None:
        """Refuse a score that is not positive, or that differs from an earlier one for this arc."""
        if not 0 < score < math.inf:
            cause = f"has the score {spell(score)}, but a score must be a positive number"
        elif earlier is None:
            return
        elif earlier == score:
            self._repeats += 1
            return
        else:
            cause = f"is given twice, with the scores {spell(earlier)} and {spell(score)}"
        raise self.source.error(f"the arc {show(tail)} -> {show(head)} {cause}", place)

    def add_arc(self, tail: str, head: str, score: float, place: Place) -> None:
        if head not in self._entered:
            self._entered[head] = tail, place
        if tail == head and score >= 0:
            self._compatible.add(tail)
            return
        self.check_score(tail, head, score, self.arcs.get((tail, head)), place)
        self.arcs[tail, head] = score
        if len(self.arcs) > MAX_ARCS:
            self.check_counts(0, len(self.arcs), place)

    def build(self, owners: dict[str, str]) -> Pool:
        ndds = [name for name, ndd in self.vertices.items() if ndd]
        for name in ndds:
            if name in self._entered:
                tail, place = self._entered[name]
                cause = "enters a non-directed donor (NDD), who has no recipient"
                raise self.source.error(f"the arc {show(tail)} -> {show(name)} {cause}", place)
        if self._compatible:
            self.source.warn(
                f"left out {counted(len(self._compatible), 'arc')} from a pair to itself "
                f"(a compatible pair, such as {show(min(self._compatible))})"
            )
        if self._repeats:
            self.source.warn(f"left out {counted(self._repeats, 'repeat')} of an arc with the same score")
        return Pool.build(((*ends, score) for ends, score in self.arcs.items()), owners, ndds, self.donors)
