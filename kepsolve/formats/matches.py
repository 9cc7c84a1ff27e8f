"""A table of matches: one arc a row, with whatever else the row says of its donor and its recipient."""

from collections.abc import Sequence

from kepsolve.errors import InputError
from kepsolve.formats import attributes, headers, hints, rosters, values
from kepsolve.formats.compatibility import keep_compatible
from kepsolve.formats.draft import Arcs, Claim, Draft
from kepsolve.formats.pairing import Pairing
from kepsolve.formats.people import People
from kepsolve.formats.tables import Table
from kepsolve.formats.usage import listing
from kepsolve.support.text import show


def read_matches(table: Table, people: People) -> Draft:
    draft = Draft(table.source, complete=False)
    draft.check_counts(arcs=len(table.lines))
    if people.donors is None and "donor_pair" not in table:
        rosters.refuse(table)
    if people.donors is None:
        hints.find_pair_column(table)
    hints.find_ndd_column(table)
    pairing = Pairing(draft, table.filled("donor"), table.filled("recipient"), table.place)
    pairing.read(people, table)
    ends = {"donor": pairing.donors(table["donor"]), "recipient": table["recipient"]}
    _describe(draft, table, ends)
    _offer_owners(draft, table, ends)
    keep_compatible(table)
    columns = _columns(table)
    _warn_if_unfolded(table, columns["score"])
    draft.arcs.append(Arcs(pairing.donors(table["donor"]), table["recipient"], columns, table.place))
    people.complete(draft)
    return draft


def _columns(table: Table) -> dict[str, Sequence[float]]:
    columns: dict[str, Sequence[float]] = {
        "score": table.scores("score") if "score" in table else [1.0] * len(table.lines)
    }
    for title, cells in table.others():
        some = [text for text in dict.fromkeys(cells[:1000]) if not values.is_blank(text)]
        if 2 * sum(map(values.is_number, some)) < len(some) or all(map(values.is_blank, cells)):
            continue
        try:
            columns[title] = table.numbers(cells)
            table.usage.kept[title] = title
        except InputError as error:
            if title not in table.usage.kept:
                table.warn(f"the column {show(title)} is not used ({error})")
    if "score" not in table and len(columns) > 1:
        further = listing([show(title) for title in list(columns)[1:]])
        table.warn(f"no column is called score, so every score is 1. The rules can name {further}")
    return columns


def _warn_if_unfolded(table: Table, scores: Sequence[float]) -> None:
    """A matrix that is written as a list has a row for every donor and recipient, with 0 for no arc."""
    if 4 * scores.count(0) >= len(scores):
        donors, recipients = (len(set(table[end])) for end in ("donor", "recipient"))
        if recipients > 5 and len(scores) >= donors * (recipients - 1):
            table.warn(
                "every donor has a row for every other recipient, and a score of 0 counts as a transplant. "
                "If 0 means not compatible, remove those rows, or add a column compatible"
            )


def _describe(draft: Draft, table: Table, ends: dict[str, list[str]]) -> None:
    """Take the attributes that we know. Their numbers also stay columns, which the rules may name."""
    for title, cells in table.others():
        person, name = attributes.whose(title)
        if person is not None and name in attributes.KNOWN:
            table.usage.kept[title] = f"{person} {name}"
            for each, cell in dict.fromkeys(zip(ends[person], cells, strict=True)):
                draft.about[person].add(name, each, cell)


def _offer_owners(draft: Draft, table: Table, ends: dict[str, list[str]]) -> None:
    """Columns such as donor_hospital and recipient_hospital name the owners if nothing else does."""
    found: dict[str, tuple[str, list[str]]] = {}
    for word in ("agent", *headers.AGENT_WORDS, ""):
        for title, cells in table.others():
            for person, pattern in headers.OWNERS_OF_ENDS.items():
                if word in values.keyword(title) and headers.is_a(pattern, title):
                    found.setdefault(person, (title, cells))
        if found:
            break
    lines = table.lines

    def claims() -> list[Claim]:
        places: dict[tuple[str, str], int] = {}
        for person, (title, cells) in found.items():
            table.usage.used[title] = "agent"
            for name, agent, line in zip(ends[person], cells, lines, strict=True):
                if agent:
                    vertex = draft.pair_of.get(name, name) if person == "donor" else name
                    places.setdefault((vertex, agent), line)
        if found:
            table.warn(
                f"the owners are taken from {' and '.join(show(title) for title, _ in found.values())}"
            )
        return [Claim(*said, None, table.source, table.at(line)) for said, line in places.items()]

    draft.spare_claims = claims
