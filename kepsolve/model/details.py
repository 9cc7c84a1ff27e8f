"""A pool at the level of people: every donor, every donor's arcs, and what is known of each."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import compress

import numpy as np

from kepsolve.support.arrays import Flags, Floats, Ints

Attribute = str | float | None
Attributes = Mapping[str, Sequence[Attribute]]
"""For each attribute, such as ``age``, ``blood_group`` or ``cpra``, one entry a person. None is unknown."""


@dataclass(frozen=True, eq=False, repr=False)
class Details:
    """Donor d is called ``donor_ids[d]`` and belongs to the vertex ``donor_vertex[d]``.

    Arc a lets the donor ``donor[a]`` give to the recipient of the vertex ``head[a]``, and has the entry a of
    each of the ``columns``. One of these is ``score``; in the others NaN stands for a blank. Arcs are sorted
    by the donor's vertex, then head, then donor. ``recipient_attributes`` go by vertex.

    Expressions must give the same numbers wherever they are evaluated. So once rules have added or rounded
    columns, ``as_read`` keeps the pool's own. And a part of a pool keeps the ``whole_attributes`` of all
    donors and recipients, which show such things as whether dates have the day first.
    """

    donor_ids: tuple[str, ...]
    donor_vertex: Ints
    donor: Ints
    head: Ints
    columns: Mapping[str, Floats]
    donor_attributes: Attributes = field(default_factory=dict)
    recipient_attributes: Attributes = field(default_factory=dict)
    as_read: Mapping[str, Floats] | None = field(default=None, kw_only=True)
    whole_attributes: tuple[Attributes, Attributes] | None = field(default=None, kw_only=True)

    @cached_property
    def tail(self) -> Ints:
        """For each arc, its donor's vertex."""
        return self.donor_vertex[self.donor]

    @cached_property
    def _keys(self) -> Ints:
        return self.tail.astype(np.int64) << 32 | self.head

    @property
    def is_sorted(self) -> bool:
        """Whether the arcs are in their order, with none given twice."""
        step = np.diff(self._keys)
        return bool(((step > 0) | (step == 0) & (np.diff(self.donor) > 0)).all())

    def sorted(self) -> "Details":
        return self.with_arcs(np.lexsort((self.donor, self._keys)))

    def between(self, tail: int, head: int) -> range:
        """The arcs from the donors of one vertex to the recipient of another."""
        key = int(tail) << 32 | int(head)
        return range(*self._keys.searchsorted([key, key + 1]).tolist())

    def donors_of(self, vertex: int) -> list[int]:
        donors: list[int] = np.flatnonzero(self.donor_vertex == vertex).tolist()
        return donors

    def best(self) -> Ints:
        """Of the arcs between each two vertices, the first with the highest score."""
        if (np.diff(self._keys) > 0).all():
            return np.arange(len(self.head))
        order: Ints = np.lexsort((-self.columns["score"], self._keys))
        first: Flags = np.diff(self._keys, prepend=-1) != 0
        return order[first]

    def with_arcs(self, which: Ints | Flags) -> "Details":
        columns = {name: column[which] for name, column in self.columns.items()}
        as_read = self.as_read and {name: column[which] for name, column in self.as_read.items()}
        return replace(self, donor=self.donor[which], head=self.head[which], columns=columns, as_read=as_read)

    def with_columns(self, changed: Mapping[str, Floats]) -> "Details":
        """The details with columns that rules have added or rounded."""
        return replace(self, columns={**self.columns, **changed}, as_read=self.as_read or self.columns)

    def without_donors(self, gone: Flags) -> "Details":
        """The details without the flagged donors and their arcs. Every vertex stays."""
        arcs, kept = self.with_arcs(~gone[self.donor]), ~gone
        return Details(
            tuple(compress(self.donor_ids, kept)),
            self.donor_vertex[kept],
            (np.cumsum(kept) - 1).astype(np.int32)[arcs.donor],
            arcs.head,
            arcs.columns,
            _picked(self.donor_attributes, kept),
            self.recipient_attributes,
        )

    def among(self, vertices: Flags) -> "Details":
        """The details of the flagged vertices, numbered anew."""
        donors = vertices[self.donor_vertex]
        arcs = self.with_arcs(donors[self.donor] & vertices[self.head])
        new_vertex, new_donor = ((np.cumsum(flags) - 1).astype(np.int32) for flags in (vertices, donors))
        return Details(
            tuple(compress(self.donor_ids, donors)),
            new_vertex[self.donor_vertex[donors]],
            new_donor[arcs.donor],
            new_vertex[arcs.head],
            arcs.columns,
            _picked(self.donor_attributes, donors),
            _picked(self.recipient_attributes, vertices),
            as_read=arcs.as_read,
            whole_attributes=self.whole_attributes or (self.donor_attributes, self.recipient_attributes),
        )


@dataclass(frozen=True, eq=False, repr=False)
class LeftOut:
    """What a pool's files ruled out or left open. It is kept only for messages about plans that use it.

    Match k, from the donor ``donors[k]`` of the vertex ``tails[k]`` to the recipient ``heads[k]``, is no arc
    because of ``reasons[k]``. ``people`` gives the reason for each donor or vertex that is not in the pool.

    ``undecided`` has the matches that stayed although their verdict is neither yes nor no, such as those with
    a pending crossmatch. For each donor and recipient, it quotes that verdict.
    """

    donors: Sequence[str] = ()
    tails: Sequence[str] = ()
    heads: Sequence[str] = ()
    reasons: Sequence[str] = ()
    people: Mapping[str, str] = field(default_factory=dict)
    undecided: Mapping[tuple[str, str], str] = field(default_factory=dict)

    def why_no_arc(self, tail: str, head: str, donor: str | None = None) -> str:
        """The end of a message that says that this arc is missing. It is empty if no reason is known."""
        for giver, *ends, reason in zip(self.donors, self.tails, self.heads, self.reasons, strict=True):
            if ends == [tail, head] and donor in (None, giver):
                return f": that match was left out, because {reason}"
        return self.why_no_id(tail)

    def why_no_id(self, name: str) -> str:
        """Likewise for a missing donor or vertex."""
        return f": {name!r} was left out, because {self.people[name]}" if name in self.people else ""


def _picked(attributes: Attributes, people: Flags) -> Attributes:
    return {name: tuple(compress(known, people)) for name, known in attributes.items()}
