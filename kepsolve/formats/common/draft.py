"""What a reader has found in a file, and the checks that every format shares."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain
from typing import NamedTuple

import numpy as np

from kepsolve.errors import InputError
from kepsolve.formats.common.attributes import Register
from kepsolve.formats.common.exclusions import Exclusions
from kepsolve.formats.common.source import MAX_TEXT_ARCS, Source
from kepsolve.formats.common.values import spell
from kepsolve.model.details import Details
from kepsolve.model.pool import MAX_VERTICES, Pool, id_order, numbered_owners
from kepsolve.support.arrays import Floats, Ints
from kepsolve.support.text import counted, show

MAX_DONORS = 100_000

Place = int | str | None


@dataclass(frozen=True)
class Claim:
    """A statement that an agent owns a vertex and, unless ``ndd`` is None, what kind it is."""

    id: str
    agent: str
    ndd: bool | None
    source: Source
    place: Place


class Arcs(NamedTuple):
    """For each arc its donor, its recipient, its entry of each column, and its place in the file."""

    donors: Sequence[str]
    recipients: Sequence[str]
    columns: Mapping[str, Sequence[float]]
    place: Callable[[int], Place]


def lookalike(name: str) -> str:
    """What is left of an id after the changes that spreadsheets and typists make."""
    return re.sub(r"^0+(?=[0-9])|\.0+$|\s+", "", name.casefold())


@dataclass
class Draft:
    """A pool before its owners are settled. A reader fills it, and `build` checks it and makes the pool.

    Attributes:
        source: The pool's own file.
        complete: Whether the file lists every vertex. If not, a table of owners may add some without arcs.
        vertices: For each id, whether it is a non-directed donor, or None while no file has said.
        pair_of: The vertex of each donor.
        lists_donors: Whether ``pair_of`` has every donor. If not, a vertex that it lacks has one donor,
            who shares its id.
        pair_ids: Where a file numbers the pairs apart from their recipients, the vertex of each such id.
        arcs: The arcs, in one or more parts.
        claims: Gives the owners that come with the file. It is called only if they are needed.
        spare_claims: Gives the owners to use if nothing else names any.
        doubt: Why the vertices cannot be given owners, if that is so.
        unpaired: A refusal that holds unless every vertex turns out to be marked as a pair or non-directed.
        exclusions: The matches and people that the files rule out.
        listed: The vertices that have a row in a table of recipients or owners.
        bridges: For each bridge donor, who counts as non-directed, its former recipient.
        if_unmarked: For a vertex that no table marks: whether it is then non-directed, and a warning.
        about: The attributes of the donors and of the recipients.
    """

    source: Source
    complete: bool = True
    vertices: dict[str, bool | None] = field(default_factory=dict)
    pair_of: dict[str, str] = field(default_factory=dict)
    lists_donors: bool = False
    pair_ids: dict[str, str] = field(default_factory=dict)
    arcs: list[Arcs] = field(default_factory=list)
    claims: Callable[[], list[Claim]] = list
    spare_claims: Callable[[], list[Claim]] = list
    doubt: str | None = None
    unpaired: str | None = None
    exclusions: Exclusions = field(default_factory=Exclusions)
    listed: set[str] = field(default_factory=set)
    bridges: dict[str, str] = field(default_factory=dict)
    if_unmarked: dict[str, tuple[bool, str]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.about = {person: Register(self.source, person) for person in ("donor", "recipient")}

    def check_counts(self, vertices: int = 0, arcs: int = 0, place: Place = None, donors: int = 0) -> None:
        for count, what, limit in (
            (vertices, "vertices", MAX_VERTICES),
            (arcs, "arcs", MAX_TEXT_ARCS),
            (donors, "donors", MAX_DONORS),
        ):
            if count > limit:
                raise self.source.error(f"the pool has more {what} than the limit of {limit:,}", place)

    def add_vertices(self, names: Iterable[str], ndd: bool | None) -> None:
        """Add vertices of this kind. If ``ndd`` is None, those that are there already keep their kind."""
        added = dict.fromkeys(names, ndd)
        self.vertices = added | self.vertices if ndd is None else self.vertices | added
        self.check_counts(len(self.vertices))

    def add_ndds(self, donors: Sequence[str]) -> None:
        """Give each of these donors a vertex. It has the donor's id, unless a recipient has that already."""
        vertex = {name: name for name in donors}
        taken = {*self.vertices, *donors}
        clashing = [name for name in sorted(donors, key=id_order) if name in self.vertices]
        for name in clashing:
            while vertex[name] in taken:
                vertex[name] = f"ndd{vertex[name]}"
            taken.add(vertex[name])
        if clashing:
            self.source.warn(
                f"renamed {counted(len(clashing), 'non-directed donor')} with the id of a recipient: "
                f"{show(clashing[0])} is {show(vertex[clashing[0]])} in plans and in tables of owners"
            )
        self.add_vertices(vertex.values(), True)
        self.pair_of |= vertex

    def warn_of_lone_recipients(self, matched: Iterable[str]) -> None:
        paired = set(self.pair_of.values())
        if alone := sorted(set(matched) - paired, key=id_order):
            alike = sorted(name for name in paired if lookalike(name) == lookalike(alone[0]))
            self.source.warn(
                f"no donor is paired with {counted(len(alone), 'matched recipient')}, such as "
                f"{show(alone[0])}; such a recipient can only end a chain"
                + (f". Ids are compared as text, so {show(alike[0])} is another id" if alike else "")
            )

    def build(self, owners: Mapping[str, str]) -> Pool:
        unmarked = {name: said for name, said in self.if_unmarked.items() if self.vertices[name] is None}
        self.vertices |= {name: True for name, (ndd, _) in unmarked.items() if ndd}
        for warning in dict.fromkeys(warning for _, warning in unmarked.values()):
            self.source.warn(warning)
        if self.unpaired and None in self.vertices.values():
            raise self.source.error(self.unpaired)
        ids = tuple(sorted(self.vertices, key=id_order))
        agents, owner = numbered_owners(ids, owners)
        ndd = np.array([bool(self.vertices[name]) for name in ids], dtype=bool)
        details = self._details(ids)
        if (into := ndd[details.head]).any():
            raise self._fault(int(into.argmax()), "enters a non-directed donor (NDD), who has no recipient")
        score = details.columns["score"]
        if (wrong := ~(np.isfinite(score) & (score >= 0))).any():
            arc = int(wrong.argmax())
            raise self._fault(arc, f"has the score {spell(score[arc])}, but a score is a number, 0 or more")
        details = self._without_repeats(details)
        if 1 < len(np.unique(details.head[details.head == details.tail])) == (~ndd).sum():
            self.source.warn(
                "every pair has an arc to itself, and so counts as compatible. "
                "If these entries only say who is paired with whom, remove them"
            )
        # The details are kept only if they say more than the pool's own arrays do.
        further = len(details.columns) > 1 or details.donor_attributes or details.recipient_attributes
        if not further and details.donor_ids == ids and details.donor_vertex.tolist() == [*range(len(ids))]:
            return Pool(ids, agents, owner, ndd, details.tail, details.head, details.columns["score"])
        pool = Pool.of(ids, agents, owner, ndd, details)
        if further or len(pool.tail) < len(details.head):
            return pool
        bare = replace(pool, stated=None)
        same = np.array_equal(bare.details.donor_vertex, details.donor_vertex)
        return bare if same and bare.details.donor_ids == details.donor_ids else pool

    def _details(self, ids: tuple[str, ...]) -> Details:
        """The donors and their arcs, which stay in the file's order.

        Donors are put in id order, because among donors with the same score the first one gives.
        """
        index = {name: v for v, name in enumerate(ids)}
        paired = set(self.pair_of.values())
        pair_of = {} if self.lists_donors else {name: name for name in ids if name not in paired}
        pair_of |= self.pair_of
        self.check_counts(arcs=sum(len(part.donors) for part in self.arcs), donors=len(pair_of))
        donors = tuple(sorted(pair_of, key=lambda d: (index[pair_of[d]], id_order(d))) if paired else pair_of)
        number = {name: d for d, name in enumerate(donors)}

        def numbers(known: Mapping[str, int], names: Iterable[Iterable[str]]) -> Ints:
            return np.fromiter(map(known.__getitem__, chain(*names)), np.int32)

        # Adding 0 turns -0 into 0.
        columns = {
            name: np.concatenate([part.columns[name] for part in self.arcs], dtype=np.float64) + 0.0
            for name in self.arcs[0].columns
        }
        return Details(
            donors,
            numbers(index, [map(pair_of.__getitem__, donors)]),
            numbers(number, (part.donors for part in self.arcs)),
            numbers(index, (part.recipients for part in self.arcs)),
            columns,
            self.about["donor"].of(donors),
            self.about["recipient"].of([None if self.vertices[name] else name for name in ids]),
        )

    def _fault(self, arc: int, cause: str) -> InputError:
        for part in self.arcs:
            if arc < len(part.donors):
                break
            arc -= len(part.donors)
        ends = f"{show(part.donors[arc])} -> {show(part.recipients[arc])}"
        return self.source.error(f"the arc {ends} {cause}", part.place(arc))

    def _without_repeats(self, details: Details) -> Details:
        """The arcs sorted and without repeats. A repeat with another score is refused."""
        if details.is_sorted:
            return details
        keys = (details.tail.astype(np.int64) * MAX_VERTICES + details.head) * MAX_DONORS + details.donor
        order = np.argsort(keys, kind="stable")
        first = np.diff(keys[order], prepend=-1) != 0
        again, original = order[~first], order[first][np.cumsum(first)[~first] - 1]
        for name, column in details.columns.items():
            differ = _differ(column[again], column[original])
            if len(differ):
                arc, earlier = again[differ][0], original[differ][0]
                both = f"{spell(column[earlier])} and {spell(column[arc])}"
                if name == "score":
                    raise self._fault(int(arc), f"is given twice, with the scores {both}")
                column[original[differ]] = np.nan
                self.source.warn(
                    f"the repeats of an arc differ in {show(name)} ({both}), which is left blank"
                )
        if len(again):
            self.source.warn(f"left out {counted(len(again), 'repeat')} of an arc with the same score")
        return details.with_arcs(order[first])


def _differ(one: Floats, other: Floats) -> Ints:
    return np.flatnonzero((one != other) & ~(np.isnan(one) & np.isnan(other)))
