"""The tables that come with a table of matches: the donors, and the recipients or owners."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from kepsolve.errors import InputError
from kepsolve.formats.common import attributes, compatibility, headers, values
from kepsolve.formats.common.draft import Claim, Draft
from kepsolve.formats.common.source import Source, unpacked_name
from kepsolve.formats.common.usage import listing
from kepsolve.formats.tables import implied_roles, sheets
from kepsolve.formats.tables.reading import read_table
from kepsolve.formats.tables.table import Table
from kepsolve.model.details import Attribute
from kepsolve.model.pool import id_order
from kepsolve.support.text import counted, show


def companion(source: Source, role: str) -> Source | None:
    """NAME.ROLE.csv, or the same with the pool's own suffix."""
    for suffix in (Path(unpacked_name(source.path)).suffix, ".csv"):
        for word in (role, role.title(), role.upper()):
            if found := source.companion(f"{source.stem}.{word}{suffix}"):
                return found
    return None


@dataclass
class People:
    donors: Table | None
    recipients: Table | None

    @classmethod
    def of(cls, source: Source, donors: Table | None = None, recipients: Table | None = None) -> "People":
        """The tables that the user names, or else a workbook holds, or else those beside the pool."""
        file = source.donors or (None if donors else companion(source, "donors"))
        if file is not None:
            donors = read_table(file, headers.DONOR_ID, headers.DONORS)
        if recipients is None and (file := companion(source, "recipients")):
            recipients = read_table(file, headers.VERTEX_ID, headers.VERTICES)
        if donors is not None:
            implied_roles.find_ndd_column(donors)
        return cls(donors, recipients)

    def complete(self, draft: Draft) -> None:
        """Add what the tables say beyond who is paired with whom."""
        donors = [] if self.donors is None else _describe_donors(draft, self.donors)
        listed = [] if self.recipients is None else describe_vertices(draft, self.recipients)
        if self.donors is not None and self.recipients is not None and not draft.pair_of:
            _find_donors_without_recipient(draft, self.donors, self.recipients)

        def claims() -> list[Claim]:
            file = None if listed else companion(draft.source, "owners")
            return [*(listed if file is None else read_owners(draft, file)), *donors]

        draft.claims = claims


def _find_donors_without_recipient(draft: Draft, donors: Table, recipients: Table) -> None:
    """Where a donor shares its recipient's id, one whose id no recipient has is non-directed."""
    names = set(donors["donor"])
    if "ndd" in donors or "ndd" in recipients or names.isdisjoint(draft.listed):
        return
    matched = {name for part in draft.arcs for name in part.recipients}
    if alone := sorted(names - draft.listed - matched, key=id_order):
        donors.warn(
            f"{counted(len(alone), 'donor')} with no recipient of the same id counted as non-directed: "
            f"{listing([show(name) for name in alone])}"
        )
        draft.add_vertices([name for name, ndd in draft.vertices.items() if ndd is None], False)
        draft.add_vertices(alone, True)


def _note_absent(
    draft: Draft, table: Table, vertices: Sequence[str | None], donors: Sequence[str] | None
) -> bool:
    """Note whom a table rules out, and return whether there is anyone. ``donors`` is for a table of donors.

    A column is about the person that the table lists, unless its header names the other one or the pair.
    """
    out, found = draft.exclusions, False
    donors_of: dict[str | None, list[str]] = {}
    for donor, home in draft.pair_of.items():
        donors_of.setdefault(home, []).append(donor)
    for title, ruling in table.rulings(of_people=True):
        of_donor = headers.is_a(f".*{headers.A_DONOR}.*", title)
        of_pair = headers.is_a(f".*(?:{headers.A_RECIPIENT}|pair).*", title) and not of_donor
        for row, reason in ruling.reasons.items():
            found, vertex = True, vertices[row]
            was_transplanted = "transplanted" in reason.lower()
            if vertex is None or (donors and donors[row] in draft.bridges and (of_pair or was_transplanted)):
                continue  # That is about the bridge donor's former recipient.
            if donors is not None and not of_pair:
                out.donors.setdefault(donors[row], reason)
                out.with_last_donor.update(() if of_donor else [donors[row]])
                if was_transplanted and not of_donor:
                    out.vertices.setdefault(vertex, reason)
            elif of_donor:
                out.donors |= dict.fromkeys(donors_of.get(vertex, [vertex]), reason)
            elif not (row in table.bridges and was_transplanted):
                out.vertices.setdefault(vertex, reason)
    return found


def read_owners(draft: Draft, source: Source) -> list[Claim]:
    return describe_vertices(
        draft, read_table(source, {**headers.VERTEX_ID, **headers.AGENT}, headers.VERTICES)
    )


def _ids(table: Table, role: str) -> list[str]:
    """The id of each person. A last row of totals would otherwise pass for one more."""
    ids = table.filled(role)
    if ids and values.is_total(ids[-1]):
        raise table.error(len(ids) - 1, f"the row {show(ids[-1])} holds totals: remove it")
    return ids


def _vertex_ids(draft: Draft, table: Table) -> list[str]:
    """The vertex of each row, which may be given by the id of its recipient, its pair or a donor."""
    names = _ids(table, "id")
    if "recipient" in table:
        if len(draft.vertices.keys() & table["recipient"]) > len(draft.vertices.keys() & names):
            return [recipient or name for name, recipient in zip(names, table["recipient"], strict=True)]
        if not draft.pair_ids:
            del table.usage.used[table.title("recipient")], table.positions["recipient"]
    by_pair = len(draft.pair_ids.keys() & names) + headers.is_a(headers.PAIR, table.title("id"))
    first = draft.pair_ids if by_pair > len(draft.vertices.keys() & names) else {}
    # A recipient without donors or matches may share its number with a donor, whose pair then has a row too.
    listed = set(names)
    of_donors = {d: v for d, v in draft.pair_of.items() if d not in draft.vertices and v not in listed}
    return [first.get(name) or of_donors.get(name, name) for name in names]


def describe_vertices(draft: Draft, table: Table) -> list[Claim]:
    """Take the attributes from a table with a row for each vertex, and return the owners that it names."""
    draft.check_counts(donors=len(table.lines))
    implied_roles.find_ndd_column(table)
    ids = _vertex_ids(draft, table)
    kinds = implied_roles.ndd_marks(table)
    draft.listed.update(ids)
    absent = _note_absent(draft, table, ids, None)
    sizes = Counter(draft.pair_of.values())
    sole = {vertex: donor for donor, vertex in draft.pair_of.items() if sizes[vertex] == 1}
    donors = [sole.get(name, None if name in sizes or name in draft.pair_of else name) for name in ids]
    for title, cells in table.others():
        person, name = attributes.whose(title)
        lost = 0
        for vertex, donor, ndd, value in zip(ids, donors, kinds, _entries(table, title, cells), strict=False):
            if person == "recipient" or (person is None and not (ndd or draft.vertices.get(vertex))):
                draft.about["recipient"].add(name, vertex, value)
            elif donor is not None:
                draft.about["donor"].add(name, donor, value)
            else:
                lost += value is not None
        if lost:
            table.warn(f"{show(title)} is not used for {counted(lost, 'pair')} with several donors")
    _warn_of_unmarked_ndds(table)
    if "agent" not in table:
        _add_vertices(draft, table, ids, kinds)
        return []
    # Where donors have their own table, a pair's owner may stand there.
    agents = table["agent"] if draft.lists_donors or absent else table.filled("agent")
    if not draft.complete:
        draft.add_vertices((name for name, agent in zip(ids, agents, strict=True) if not agent), None)
    return _claims(table, ids, agents, kinds)


def _warn_of_unmarked_ndds(table: Table) -> None:
    further = [show(title) for title, name in table.usage.kept.items() if _may_mark(title, name)]
    if (
        further
        and "ndd" not in table
        and not table.bridges
        and not headers.is_a(headers.RECIPIENT, table.title("id"))
    ):
        table.warn(
            f"no column is called ndd, and none of these marks a non-directed donor: {listing(further)}. "
            "If one does, give --header ndd=NAME"
        )


def _may_mark(title: str, name: str) -> bool:
    """Whether a column could mark the non-directed donors, since we know no other meaning of it."""
    is_known = name.split()[-1] in attributes.KNOWN or headers.is_among(title, headers.AGENT)
    return not is_known and compatibility.kind_of(title, of_people=True) is None


def _claims(
    table: Table, ids: Sequence[str | None], agents: Sequence[str], kinds: Sequence[bool | None]
) -> list[Claim]:
    rows = enumerate(zip(ids, agents, kinds, strict=True))
    return [
        Claim(name, agent, ndd, table.source, table.place(k))
        for k, (name, agent, ndd) in rows
        if name and agent
    ]


def _add_vertices(draft: Draft, table: Table, ids: Sequence[str], kinds: Sequence[bool | None]) -> None:
    for row, (name, ndd) in enumerate(zip(ids, kinds, strict=True)):
        if draft.vertices.get(name) is None:
            draft.vertices[name] = ndd
        elif ndd not in (None, draft.vertices[name]):
            raise table.error(
                row, f"the id {show(name)} is listed both as a pair and as a non-directed donor"
            )
    draft.check_counts(len(draft.vertices))


def _describe_donors(draft: Draft, table: Table) -> list[Claim]:
    draft.check_counts(donors=len(table.lines))
    donors = _ids(table, "donor")
    if not draft.pair_of:  # The table only describes donors who share their pairs' ids.
        _add_vertices(draft, table, donors, implied_roles.ndd_marks(table))
    vertices = [draft.pair_of.get(name) if draft.pair_of else name for name in donors]
    if None in vertices:
        row = vertices.index(None)
        table.warn(f"left out {counted(vertices.count(None), 'donor')} whose pair no table tells", row)
    _note_absent(draft, table, vertices, donors)
    for title, cells in table.others():
        person, name = attributes.whose(title)
        people = vertices if person == "recipient" else donors
        for each, value in zip(people, _entries(table, title, cells), strict=False):
            if each is not None:
                draft.about[person or "donor"].add(name, each, value)
    return _claims(table, vertices, table["agent"], [None] * len(donors)) if "agent" in table else []


def _entries(table: Table, title: str, cells: Sequence[str]) -> Sequence[Attribute]:
    """The values of a column of attributes, or none at all if it holds a workbook's times or errors."""
    cells = [cell.date or cell if isinstance(cell, sheets.Unusable) else cell for cell in cells]
    if any(isinstance(cell, sheets.Unusable) for cell in cells):
        return []
    person, name = attributes.whose(title)
    table.usage.kept[title] = f"{person} {name}" if person and name != title else name
    try:
        if not any(map(values.is_code, cells)) and not all(map(values.is_blank, cells)):
            return [None if math.isnan(number) else number for number in table.numbers(cells)]
    except InputError:
        pass
    return [cell or None for cell in cells]
