"""A pool: pairs and non-directed donors, who owns them, and who can give to whom."""

import re
import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from kepsolve.errors import InputError, InputWarning
from kepsolve.model import built
from kepsolve.model.details import Details, LeftOut
from kepsolve.model.display import html_table
from kepsolve.support.arguments import as_list, as_whole
from kepsolve.support.arrays import Flags, Floats, Ints

MAX_VERTICES = 12_000
MAX_ARCS = 40_000_000

Name = str | int


def check_size(vertices: int, arcs: int) -> None:
    if vertices > MAX_VERTICES or arcs > MAX_ARCS:
        raise InputError(
            f"the pool has {vertices:,} vertices and {arcs:,} arcs; "
            f"the limits are {MAX_VERTICES:,} and {MAX_ARCS:,}"
        )


def id_order(name: str) -> tuple[list[str | tuple[int, str]], str]:
    """Sort key that reads the digits in an id as numbers: p2 comes before p10."""
    parts = re.split(r"([0-9]+)", name)
    return [(len(p.lstrip("0")), p.lstrip("0")) if k % 2 else p for k, p in enumerate(parts)], name


def numbered_owners(ids: Sequence[str], owners: Mapping[str, str]) -> tuple[tuple[str, ...], Ints]:
    """The fields ``agents`` and ``owner`` of a pool."""
    agents = tuple(sorted(set(owners.values()), key=id_order))
    number = {name: i for i, name in enumerate(agents)}
    return agents, np.array([number[owners[name]] for name in ids], dtype=np.int32)


@dataclass(frozen=True, eq=False, repr=False)
class Pool:
    """A compatibility graph. Make one with `read`, `generate` or `Pool.build`.

    Attributes:
        ids: The name of each vertex, which is a pair or a non-directed donor.
        agents: The name of each agent.
        owner: For each vertex, its agent's place in ``agents``.
        ndd: For each vertex, whether it is a non-directed donor.
        tail: For each arc, the vertex whose donor gives. Arcs are sorted by tail, then head.
        head: For each arc, the vertex whose recipient receives. It is the tail itself in a compatible pair.
        score: For each arc, the highest score that a donor of the tail has for this recipient.
        donors: For each arc, the donor with that score, in pools that tell donors from their pairs.
        stated: What the pool's source says beyond this, if anything. Read it through `details`.
        left_out: The matches and people that the pool's files ruled out, for messages. It is not stored.
    """

    ids: tuple[str, ...]
    agents: tuple[str, ...]
    owner: Ints
    ndd: Flags
    tail: Ints
    head: Ints
    score: Floats
    donors: tuple[str, ...] | None = None
    stated: Details | None = field(default=None, kw_only=True)
    left_out: LeftOut = field(default=LeftOut(), kw_only=True)

    @classmethod
    def build(
        cls,
        arcs: Iterable[tuple[Name, Name] | tuple[Name, Name, float]],
        owners: Mapping[Any, Name],
        ndds: Iterable[Name] = (),
        donors: Mapping[Any, Name] | None = None,
        *,
        columns: Mapping[str, Mapping[Any, float]] | None = None,
        donor_attributes: Mapping[str, Mapping[Any, Any]] | None = None,
        recipient_attributes: Mapping[str, Mapping[Any, Any]] | None = None,
    ) -> "Pool":
        """Make a pool from your own data. All is put in id order, so the input's order does not matter.

        Args:
            arcs: For each possible transplant, the id of the giving vertex, that of the receiving pair,
                and a score of 0 or more, which is 1 if left out. An arc from a pair to itself marks a
                compatible pair. Ids and agents that are whole numbers become text.
            owners: The agent of every id.
            ndds: The ids of the non-directed donors.
            donors: For the two ids of an arc, the name of the donor who gives.
            columns: Further columns by name, each with a number for the two ids of an arc, as in
                ``{"risk": {("a", "b"): 0.3}}``. An arc that is left out has a blank.
            donor_attributes: By name, such as ``age`` or ``blood_group``, a number, text or a date for each
                donor of whom it is known. A donor whom ``donors`` does not name has the id of its vertex.
            recipient_attributes: Likewise by the id of the pair. ``cpra`` is a fraction from 0 to 1.

        Returns:
            The pool.

        Raises:
            InputError: An id has no owner, an arc cannot be, or an entry is for no arc or person.
        """
        owned, givers = built.owners(owners), None if donors is None else built.donors(donors)
        ids = tuple(sorted(owned, key=id_order))
        agents, owner = numbered_owners(ids, owned)
        index = {name: v for v, name in enumerate(ids)}
        ndd = np.zeros(len(ids), dtype=bool)
        try:
            ndd[[index[name] for name in built.names(ndds)]] = True
            rows = sorted((index[u], index[v], score) for u, v, score in built.arcs(arcs))
        except KeyError as error:
            raise InputError(f"id {error.args[0]!r} has no owner") from None
        pool = cls(
            ids,
            agents,
            owner,
            ndd,
            np.array([row[0] for row in rows], dtype=np.int32),
            np.array([row[1] for row in rows], dtype=np.int32),
            np.array([row[2] for row in rows], dtype=np.float64),
            None if givers is None else tuple(givers.get((ids[u], ids[v]), ids[u]) for u, v, _ in rows),
        )
        if all(each is None for each in (columns, donor_attributes, recipient_attributes)):
            return pool
        details = built.with_facts(pool.details, ids, ndd, columns, donor_attributes, recipient_attributes)
        return with_details(pool, details)

    @classmethod
    def of(
        cls, ids: tuple[str, ...], agents: tuple[str, ...], owner: Ints, ndd: Flags, details: Details
    ) -> "Pool":
        """The pool with these donors and their arcs, which may be in any order."""
        if not (is_sorted := details.is_sorted):
            details = details.sorted()
        score = details.columns["score"]
        if not (is_sorted or details.is_sorted) or not (np.isfinite(score) & (score >= 0)).all():
            raise InputError("a donor's arc is given twice, or lacks a score that is a number, 0 or more")
        check_size(len(ids), len(score))
        return cls(ids, agents, owner, ndd, *_best_arcs(ids, details), stated=details)

    def __post_init__(self) -> None:
        check_size(len(self.ids), len(self.tail))
        step = np.diff(self._keys, prepend=-1)
        for wrong, cause in (
            (self.ndd[self.head], "enters a non-directed donor, who has no recipient"),
            (~(np.isfinite(self.score) & (self.score >= 0)), "needs a score that is a number, 0 or more"),
            (step == 0, "is given twice"),
            (step < 0, "is out of order"),
        ):
            if wrong.any():
                a = int(wrong.argmax())
                raise InputError(f"the arc {self.ids[self.tail[a]]!r} -> {self.ids[self.head[a]]!r} {cause}")
        if self.stated is not None and not self._shows(self.stated):
            # As after dataclasses.replace(pool, score=...), which must take effect.
            one_each = np.array_equal(self.stated.donor_vertex, np.arange(len(self.ids)))
            unnamed = self.donors is None and self.stated.donor_ids == self.ids
            if one_each and unnamed and len(self.stated.columns) == 1:
                columns = {"score": self.score}
                stated = replace(self.stated, donor=self.tail, head=self.head, columns=columns, as_read=None)
                object.__setattr__(self, "stated", stated)
                return  # Each vertex is its one donor, so the attributes still hold.
            message = (
                "the pool's arcs were changed, so its further donors, columns and attributes are left out"
            )
            warnings.warn(message, InputWarning, stacklevel=3)
            object.__setattr__(self, "stated", None)

    def _shows(self, details: Details) -> bool:
        if details.donor_vertex.max(initial=-1) >= len(self.ids):
            return False
        *arrays, donors = _best_arcs(self.ids, details)
        return donors == self.donors and all(map(np.array_equal, arrays, (self.tail, self.head, self.score)))

    @cached_property
    def details(self) -> Details:
        """Every donor and every donor's arc, with all columns, and the attributes of the people."""
        if self.stated is not None:
            return self.stated
        if self.donors is None:
            everyone = np.arange(len(self.ids), dtype=np.int32)
            return Details(self.ids, everyone, self.tail, self.head, {"score": self.score})
        givers = list(zip(self.tail.tolist(), self.donors, strict=True))
        # A vertex without arcs has a donor too, of unknown name. It gets the vertex's, if that is free.
        idle = {self.ids[v]: v for v in np.setdiff1d(range(len(self.ids)), self.tail).tolist()}
        unnamed = {(idle[name], name) for name in idle.keys() - set(self.donors)}
        known = sorted(set(givers) | unnamed, key=lambda giver: (giver[0], id_order(giver[1])))
        number = {giver: d for d, giver in enumerate(known)}
        vertex = np.array([v for v, _ in known], dtype=np.int32)
        donor = np.array([number[giver] for giver in givers], dtype=np.int32)
        return Details(tuple(name for _, name in known), vertex, donor, self.head, {"score": self.score})

    def __repr__(self) -> str:
        ndds = int(self.ndd.sum())
        return (
            f"<Pool of {len(self.ids) - ndds} pairs, {ndds} non-directed donors, "
            f"{len(self.tail)} arcs and {len(self.agents)} agents>"
        )

    def _repr_html_(self) -> str:
        giving, receiving = self.owner[self.tail], self.owner[self.head]
        inside = giving == receiving
        owners = (
            self.owner[~self.ndd],
            self.owner[self.ndd],
            giving[inside],
            giving[~inside],
            receiving[~inside],
        )
        counts = [np.bincount(each, minlength=len(self.agents)).tolist() for each in owners]
        headings = "agent", "pairs", "non-directed donors", "arcs within", "arcs out", "arcs in"
        return html_table(repr(self)[1:-1], headings, zip(self.agents, *counts, strict=True))

    @cached_property
    def _keys(self) -> Ints:
        return self.tail.astype(np.int64) * len(self.ids) + self.head

    @cached_property
    def index(self) -> Mapping[str, int]:
        """The number of the vertex with each id."""
        return {name: v for v, name in enumerate(self.ids)}

    def arc(self, tail: int, head: int) -> int | None:
        """The number of the arc between two vertices, or None if there is none."""
        key = int(tail) * len(self.ids) + int(head)
        a = int(self._keys.searchsorted(key))
        return a if a < len(self._keys) and self._keys[a] == key else None

    def subpool(self, keep: Flags | Sequence[bool]) -> "Pool":
        """The pool of the flagged vertices. Every agent stays, even one that then owns nothing.

        Raises:
            InputError: ``keep`` is not one True or False for each vertex.
        """
        wanted = f"one True or False for each of the {len(self.ids)} vertices, in the order of pool.ids"
        if isinstance(keep, np.ndarray) and keep.dtype == bool and keep.shape == self.ndd.shape:
            return self._among(keep)
        flags = as_list("keep", keep, wanted)
        if len(flags) != len(self.ids) or not all(isinstance(flag, bool | np.bool_) for flag in flags):
            raise InputError(f"keep must be {wanted}, such as [name in chosen for name in pool.ids]")
        return self._among(np.array(flags, dtype=bool))

    def _among(self, keep: Flags) -> "Pool":
        ids = tuple(self.ids[v] for v in np.flatnonzero(keep))
        if self.stated is not None:
            return Pool.of(ids, self.agents, self.owner[keep], self.ndd[keep], self.stated.among(keep))
        arcs = np.flatnonzero(keep[self.tail] & keep[self.head])
        new = (np.cumsum(keep) - 1).astype(np.int32)
        return Pool(
            ids,
            self.agents,
            self.owner[keep],
            self.ndd[keep],
            new[self.tail[arcs]],
            new[self.head[arcs]],
            self.score[arcs],
            None if self.donors is None else tuple(self.donors[a] for a in arcs),
        )

    def with_agents(self, agents: int | Sequence[int]) -> "Pool":
        """Cut the pairs, in id order, into so many near-equal blocks, or into blocks of these sizes.

        The agents are called 1, 2, ... and are dealt the non-directed donors in turn.
        """
        order = np.array(sorted(range(len(self.ids)), key=lambda v: id_order(self.ids[v])), dtype=np.int64)
        pairs, ndds = order[~self.ndd[order]], order[self.ndd[order]]
        if isinstance(agents, int | np.integer):
            if not 1 <= agents <= max(len(pairs), 1):
                raise InputError(f"--agents: cannot cut {len(pairs)} pairs into {agents} blocks")
            sizes = [len(block) for block in np.array_split(pairs, agents)]
        else:
            sizes = [as_whole("a size", size) for size in as_list("agents", agents, "a number, or sizes")]
        if not sizes or min(sizes) < 0 or sum(sizes) != len(pairs):
            raise InputError(
                f"--agents: the sizes must be 0 or more and add up to the pool's {len(pairs)} pairs, "
                f"but {','.join(map(str, sizes))} adds up to {sum(sizes)}"
            )
        owner = np.empty(len(self.ids), dtype=np.int32)
        owner[pairs] = np.repeat(np.arange(len(sizes)), sizes)
        owner[ndds] = np.arange(len(ndds)) % len(sizes)
        return replace(self, agents=tuple(str(i + 1) for i in range(len(sizes))), owner=owner)


def with_details(pool: Pool, details: Details) -> Pool:
    """The same vertices with other details, whose arcs are in order."""
    vertices, arcs = (pool.ids, pool.agents, pool.owner, pool.ndd), _best_arcs(pool.ids, details)
    return Pool(*vertices, *arcs, stated=details, left_out=pool.left_out)


def _best_arcs(ids: tuple[str, ...], details: Details) -> tuple[Ints, Ints, Floats, tuple[str, ...] | None]:
    """The fields ``tail``, ``head``, ``score`` and ``donors`` of a pool with these details."""
    names, gives = details.donor_ids, np.zeros(len(details.donor_ids), dtype=bool)
    gives[details.donor] = True
    named = any(names[d] != ids[details.donor_vertex[d]] for d in np.flatnonzero(gives).tolist())
    has_one_donor_each = np.bincount(details.donor_vertex[gives]).max(initial=0) <= 1
    best = slice(None) if has_one_donor_each else details.best()  # A slice copies no array.
    donors = tuple(names[d] for d in details.donor[best].tolist()) if named else None
    return details.tail[best], details.head[best], details.columns["score"][best], donors
