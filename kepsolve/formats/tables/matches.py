"""A table of matches: one arc a row, with whatever else the row says of its donor and its recipient."""

from collections.abc import Callable, Sequence
from itertools import compress

from kepsolve.errors import InputError
from kepsolve.formats.common import attributes, headers, values
from kepsolve.formats.common.draft import Arcs, Claim, Draft
from kepsolve.formats.common.layout import header_flag
from kepsolve.formats.common.usage import listing
from kepsolve.formats.tables import implied_roles, pair_lists
from kepsolve.formats.tables.pairing import Pairing
from kepsolve.formats.tables.people import People
from kepsolve.formats.tables.table import Table
from kepsolve.support.text import counted, show


def read_matches(table: Table, people: People) -> Draft:
    draft = Draft(table.source, complete=False)
    draft.check_counts(arcs=len(table.lines))
    if people.donors is None and "donor_pair" not in table:
        pair_lists.refuse(table)
    if people.donors is None:
        implied_roles.find_pair_column(table)
    implied_roles.find_ndd_column(table)
    givers, idle = table.filled("donor"), _rows_without_recipient(table)
    pairing = Pairing(draft, givers, table["recipient"], table.place)
    pairing.read(people, table)
    ends = {"donor": pairing.donors(table["donor"]), "recipient": table["recipient"]}
    _describe(draft, table, ends)
    stated_owners = _offer_owners(draft, table, ends)
    _drop_rows(draft, table, ends["donor"], idle)
    columns = _columns(table)
    _warn_if_unfolded(table, columns["score"])
    draft.arcs.append(Arcs(pairing.donors(table["donor"]), table["recipient"], columns, table.place))
    people.complete(draft)
    if stated_owners is not None:
        of_people = draft.claims
        draft.claims = lambda: [*of_people(), *stated_owners()]
    return draft


def _rows_without_recipient(table: Table) -> set[int]:
    """The rows of score 0 that only list a donor. Any other row without a recipient is refused."""
    recipients = table["recipient"]
    void = set(filter(values.is_blank, set(recipients)))
    blank = [row for row, name in enumerate(recipients) if name in void] if void else []
    scores = table["score"] if blank and "score" in table else None
    for row in blank:
        if scores is None or values.number(scores[row].replace(",", ".")) != 0:
            if not recipients[row]:
                raise table.missing("recipient", row)
            void.discard(recipients[row])  # A word such as NA is an id if it has a real match.
    blank = [row for row in blank if recipients[row] in void]
    for row in blank:
        recipients[row] = ""
    return set(blank)


def _drop_rows(draft: Draft, table: Table, donors: Sequence[str], idle: set[int]) -> None:
    """Remove the ``idle`` rows, and those that a column rules out."""
    reasons: dict[int, str] = {}
    recipients = table["recipient"]
    for title, ruling in list(table.rulings()):
        for row, verdict in ruling.undecided.items():
            draft.exclusions.undecided.setdefault((donors[row], recipients[row]), verdict)
        reasons = {row: reason for row, reason in ruling.reasons.items() if row not in idle} | reasons
        if not ruling.numeric:
            table.usage.used.setdefault(title, "compatible")
    if not reasons and not idle:
        return
    keep = [row not in reasons and row not in idle for row in range(len(table.lines))]
    arcs = set(compress(zip(donors, recipients, strict=True), keep))
    for row, reason in sorted(reasons.items()):
        if (donors[row], recipients[row]) in arcs:
            ends = f"{show(donors[row])} -> {show(recipients[row])}"
            raise table.error(row, f"{ends} is not compatible here ({reason}), but is in another row")
        draft.exclusions.add_match(donors[row], recipients[row], reason)
    counts = (len(reasons), "not compatible"), (len(idle), "of score 0 without a recipient")
    table.usage.remark = "; ".join(f"{counted(count, 'row')} {what}" for count, what in counts if count)
    table.keep_rows(keep)


def _columns(table: Table) -> dict[str, Sequence[float]]:
    """The scores, and each further column that holds numbers."""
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
        table.warn(
            f"no column is called score, so every score is 1. The rules can name {further}, and "
            f"{header_flag('score', list(columns)[1])} makes a column the score"
        )
    return columns


def _warn_if_unfolded(table: Table, scores: Sequence[float]) -> None:
    """Warn of what looks like a matrix written as a list: a row for every cell, with 0 for no arc."""
    if 4 * scores.count(0) >= len(scores):
        donors, recipients = (len(set(table[end])) for end in ("donor", "recipient"))
        if recipients > 5 and len(scores) >= donors * (recipients - 1):
            table.warn(
                "every donor has a row for every other recipient, and a score of 0 counts as a transplant. "
                f"If 0 means not compatible, give {header_flag('compatible', table.title('score'))}"
            )


def _describe(draft: Draft, table: Table, ends: dict[str, list[str]]) -> None:
    """Take age, blood group and cPRA as attributes. Numeric ones also stay columns for the rules to name."""
    for title, cells in table.others():
        person, name = attributes.whose(title)
        if person is not None and name in attributes.KNOWN:
            table.usage.kept[title] = f"{person} {name}"
            for each, cell in dict.fromkeys(zip(ends[person], cells, strict=True)):
                draft.about[person].add(name, each, cell)


def _offer_owners(draft: Draft, table: Table, ends: dict[str, list[str]]) -> Callable[[], list[Claim]] | None:
    """Columns such as donor_hospital and recipient_hospital name the owners if nothing else does.

    Returns their claims if the user has named such columns, which then count beside the other tables.
    """
    found: dict[str, tuple[str, list[str]]] = {}
    for title, cells in table.others():
        if table.stated.get(title) in ("donor_agent", "recipient_agent"):
            found[table.stated[title].removesuffix("_agent")] = title, cells
    is_stated = bool(found)
    for word in () if is_stated else ("agent", *headers.AGENT_WORDS, ""):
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
                if agent and name:
                    vertex = draft.pair_of.get(name, name) if person == "donor" else name
                    places.setdefault((vertex, agent), line)
        if found and not is_stated:
            table.warn(
                f"the owners are taken from {' and '.join(show(title) for title, _ in found.values())}"
            )
        return [Claim(*said, None, table.source, table.at(line)) for said, line in places.items()]

    draft.spare_claims = claims
    return claims if is_stated else None
