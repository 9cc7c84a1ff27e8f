"""Leaving out the matches and the people that a file rules out, and telling how many went and why."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from kepsolve.formats.common import compatibility, values
from kepsolve.formats.common.layout import header_flag
from kepsolve.formats.common.source import Source
from kepsolve.formats.common.usage import listing
from kepsolve.model.details import LeftOut
from kepsolve.model.pool import Pool, id_order
from kepsolve.support.text import counted, show


class Ruling(NamedTuple):
    """For each row that one column rules out, the reason. A ``numeric`` column also counts as numbers.

    ``undecided`` quotes the cell of each row that stays although the column says neither yes nor no.
    """

    reasons: dict[int, str]
    numeric: bool
    undecided: dict[int, str]


def judge(
    title: str,
    cells: Sequence[str | None],
    role: str | None,
    warn: Callable[[str, int], None],
    *,
    of_people: bool = False,
) -> Ruling | None:
    """What a column rules out, or None if it is no such column.

    Args:
        title: The column's header, or a key in a document.
        cells: Its text in each row. None stands for a record without this key.
        role: The role that the user gave the column, if any.
        warn: Takes a warning and the row that it is about.
        of_people: Whether the rows are donors or recipients, and not matches.
    """
    kind = compatibility.KIND_OF_ROLE.get(role) if role else compatibility.kind_of(title, of_people)
    if kind is None:
        if not role and compatibility.is_doubtful(title, {cell or "" for cell in cells[:10_000]}, of_people):
            warn(f"the column {show(title)} rules out no row. {_advice(title, of_people)}", 0)
        return None
    texts = [text for text in dict.fromkeys(cells) if text]
    numbered = any(values.is_number(text) and values.flag(text) is None for text in texts)
    if role == "status" and all(values.flag(text) is not None for text in texts):
        kind = "allows"
    is_test = role in ("crossmatch", "incompatible") or compatibility.is_crossmatch(title)
    meanings = {text: compatibility.allows(kind, text, numbered, is_test) for text in texts}
    unknown = [text for text, meaning in meanings.items() if meaning is None]
    if len(unknown) == len(texts) and kind != "compatible":
        # Numbers under a header such as "match" or "result" are a column like any other.
        is_meant = compatibility.is_plain(title) or (kind in ("allows", "forbids") and not numbered)
        has_answers = not numbered and any(values.flag(x) or compatibility.reaction(x) for x in texts)
        if texts and (role or is_meant or (has_answers and not of_people)):
            some = listing([show(text) for text in texts])
            warn(
                f"the column {show(title)} rules out no row: it holds {some}. {_advice(title, of_people)}", 0
            )
        return None
    quoted = {text: f"{show(title)} is {show(text)}" for text in texts if not meanings[text]}
    undecided = _by_row(cells, {text: quoted[text] for text in unknown})
    if unknown:
        rows = counted(len(undecided), "row")
        either = "positive nor negative" if is_test and role != "incompatible" else "yes nor no"
        some = listing([show(text) for text in unknown])
        warn(f"kept {rows} in which {show(title)} is neither {either}: {some}", cells.index(unknown[0]))
    reasons = {text: quoted[text] for text in texts if meanings[text] is False}
    if "" in cells and compatibility.blank_is_no(kind, meanings):
        blank = f"{show(title)} is blank in {counted(cells.count(''), 'row')}"
        if not of_people:
            if reasons:
                warn(f"{blank}, which is taken for no", cells.index(""))
            reasons[""] = f"{show(title)} is blank"
        elif not reasons:
            warn(f"{blank}, which rules nobody out: write no for that", cells.index(""))
    return Ruling(_by_row(cells, reasons), numbered, undecided)


def _by_row(cells: Sequence[str | None], by_text: Mapping[str, str]) -> dict[int, str]:
    rows = enumerate(cells if by_text else ())
    return {row: by_text[cell] for row, cell in rows if cell is not None and cell in by_text}


def _advice(title: str, of_people: bool) -> str:
    if of_people:
        return (
            f"If its no, or a word such as withdrawn, rules a person out, give {header_flag('status', title)}"
        )
    return (
        f"If its no means that the donor cannot give, give {header_flag('compatible', title)}. "
        f"If its yes or positive does, give {header_flag('incompatible', title)}"
    )


def summary(reasons: Iterable[str]) -> str:
    """How often each reason holds, as in "2 where 'XM' is 'positive', 1 where 'status' is 'declined'"."""
    counts = Counter(reasons).most_common()
    parts = [f"{count:,} where {reason}" for reason, count in counts[:6]]
    return counts[0][0] if len(counts) == 1 else ", ".join(parts) + ", ..." * (len(counts) > 6)


@dataclass
class Exclusions:
    """What the files of one pool rule out, each with its reason.

    Attributes:
        matches: The donor, the recipient and the reason of each match that is no arc, as three lists.
        donors: Donors who cannot give.
        vertices: Pairs and non-directed donors that leave the pool altogether.
        with_last_donor: Donors whose recipient leaves too if it has no other donor, and no row of its own.
        undecided: By donor and recipient, the matches that stay with a verdict such as "pending".
    """

    matches: tuple[list[str], list[str], list[str]] = field(default_factory=lambda: ([], [], []))
    donors: dict[str, str] = field(default_factory=dict)
    vertices: dict[str, str] = field(default_factory=dict)
    with_last_donor: set[str] = field(default_factory=set)
    undecided: dict[tuple[str, str], str] = field(default_factory=dict)

    def add_match(self, donor: str, recipient: str, reason: str) -> None:
        for part, entry in zip(self.matches, (donor, recipient, reason), strict=True):
            part.append(entry)

    def apply(self, pool: Pool, source: Source, listed: Iterable[str]) -> Pool:
        """The pool without these people. The ``listed`` recipients have a row of their own in some table."""
        if reasons := self.matches[2]:
            matches = "1 match" if len(reasons) == 1 else f"{len(reasons):,} matches"
            source.warn(f"left out {matches}: {summary(reasons)}")
        if not (reasons or self.donors or self.vertices or self.undecided):
            return pool
        details = pool.details
        vertex_of = {d: pool.ids[v] for d, v in zip(details.donor_ids, details.donor_vertex, strict=True)}
        donors = {name: why for name, why in self.donors.items() if name in vertex_of}
        vertices = {name: why for name, why in self.vertices.items() if name in pool.index}
        giving, own_row = {v for name, v in vertex_of.items() if name not in donors}, set(listed)
        for name, why in donors.items():
            vertex = vertex_of[name]
            follows = name in self.with_last_donor and vertex not in own_row
            if vertex not in giving and (follows or pool.ndd[pool.index[vertex]]):
                vertices.setdefault(vertex, why)
        ndds = {name: why for name, why in vertices.items() if pool.ndd[pool.index[name]]}
        _warn(source, "pair", {name: why for name, why in vertices.items() if name not in ndds})
        _warn(source, "non-directed donor", ndds)
        donors = {name: why for name, why in donors.items() if vertex_of[name] not in vertices}
        alone = any(vertex_of[name] not in giving for name in donors)
        _warn(source, "donor", donors, ". A recipient with no donor left can only end a chain" * alone)
        if donors:
            details = details.without_donors(np.array([name in donors for name in details.donor_ids]))
            pool = Pool.of(pool.ids, pool.agents, pool.owner, pool.ndd, details)
        if vertices:
            pool = pool.subpool([name not in vertices for name in pool.ids])
        people = {name: vertices[v] for name, v in vertex_of.items() if v in vertices} | donors | vertices
        givers = self.matches[0]
        tails = [vertex_of.get(name, name) for name in givers]
        return replace(pool, left_out=LeftOut(givers, tails, *self.matches[1:], people, self.undecided))


def _warn(source: Source, what: str, reasons: Mapping[str, str], more: str = "") -> None:
    if reasons:
        names = sorted(reasons, key=id_order)
        who = ", ".join(f"{show(name)} ({reasons[name]})" for name in names[:10])
        rest = f" and {len(names) - 10:,} more. In all: {summary(reasons.values())}" * (len(names) > 10)
        source.warn(f"left out {counted(len(names), what)}: {who}{rest}{more}")
