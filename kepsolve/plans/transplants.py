"""A plan as a table with one transplant a row."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from kepsolve.formats.common import attributes, headers
from kepsolve.formats.common.draft import Place
from kepsolve.formats.common.values import is_blank, keyword
from kepsolve.formats.tables.csv_files import csv_text
from kepsolve.formats.tables.reading import read_table
from kepsolve.formats.tables.table import Table
from kepsolve.model.details import Attribute, Attributes
from kepsolve.model.plan_in_context import Assessment
from kepsolve.model.pool import Pool
from kepsolve.model.results import Exchange, Result, Solution
from kepsolve.plans.last_donors import LastDonors
from kepsolve.plans.names import Names, arc_of
from kepsolve.plans.wording import result_of
from kepsolve.support.text import counted, show

_WAITING_LIST = ("waitinglist", "waitlist")
_CHANCE = "chance_of_taking_place"


class Transplant(NamedTuple):
    """The last three fields hold the arc's further columns, and the attributes that we know by name."""

    exchange: int
    kind: str
    donor: str
    donor_pair: str
    recipient: str
    donor_agent: str
    recipient_agent: str
    score: float
    columns: dict[str, float]
    of_donor: dict[str, Attribute]
    of_recipient: dict[str, Attribute]


def _known(about: Attributes, person: int) -> dict[str, Attribute]:
    return {name: about[name][person] for name in attributes.KNOWN if name in about}


def listed(
    pool: Pool, solution: Solution, chances: Mapping[str, float] | None = None
) -> Iterator[Transplant]:
    """Any ``chances``, which are by recipient, become a further column."""
    details = pool.details
    for number, exchange in enumerate(solution, 1):
        for k, (tail, head) in enumerate(exchange.arcs):
            arc = arc_of(pool, tail, head, exchange.donors[k] if exchange.donors and pool.donors else None)
            assert arc is not None
            d, v = details.donor[arc], details.head[arc]
            agents = pool.agents[pool.owner[pool.index[tail]]], pool.agents[pool.owner[v]]
            columns = {name: float(column[arc]) for name, column in details.columns.items()}
            columns |= {_CHANCE: chances[head]} if chances else {}
            people = _known(details.donor_attributes, d), _known(details.recipient_attributes, v)
            ends = details.donor_ids[d], tail, head
            yield Transplant(number, exchange.kind, *ends, *agents, columns.pop("score"), columns, *people)


def _endings(last_donors: LastDonors, solution: Solution) -> dict[str, tuple[str, str]]:
    """For the last pair of each chain, its first donor and any others."""
    found = {exchange.vertices[-1]: last_donors.of(exchange) for exchange in solution}
    return {pair: (donors[0], "; ".join(donors[1:])) for pair, donors in found.items() if donors}


def dump(pool: Pool, plan: Result | Assessment) -> str:
    details = pool.details
    fields = [name for name in Transplant._fields[:-3] if name != "donor_pair" or pool.donors is not None]
    people = [
        f"{person}_{name}"
        for person, about in (
            ("donor", details.donor_attributes),
            ("recipient", details.recipient_attributes),
        )
        for name in attributes.KNOWN
        if name in about
    ]
    solution, chances = result_of(plan).solution, result_of(plan).chances
    endings = _endings(LastDonors(pool, plan.rules), solution)
    last = ["last_donor", *["other_last_donors"] * any(others for _, others in endings.values())]
    taken = {keyword(name) for name in (*Transplant._fields[:-3], *people, *last)}
    further = [name for name in details.columns if keyword(name) not in taken]
    further += [_CHANCE] * (result_of(plan).expected is not None and _CHANCE not in further)
    rows = (
        [
            *(getattr(x, name) for name in fields),
            *map(x.columns.get, further),
            *x.of_donor.values(),
            *x.of_recipient.values(),
            *endings.get(x.recipient, ("", ""))[: len(last)],
        ]
        for x in listed(pool, solution, chances)
    )
    text = csv_text([*fields, *further, *people, *last], rows)
    return text if text.isascii() else f"\ufeff{text}"  # Without the mark, Excel garbles accents.


class _Row(NamedTuple):
    giver: str
    donor: str | None
    recipient: str
    place: Place


def read(names: Names) -> Solution:
    table = read_table(names.source, headers.ENDS, {"donor_pair": headers.PAIRS_OF_ENDS["donor_pair"]})
    rows = _rows(table, names)
    of_pairs = "donor_pair" in table or headers.is_a(headers.DONOR_PAIR, table.title("donor"))
    if not of_pairs and _names_donors(rows, names):
        rows = [row._replace(giver=names.donors_pair(row.giver, row.place), donor=row.giver) for row in rows]
    return tuple(_exchanges(_by_giver(rows, names), names))


def _rows(table: Table, names: Names) -> list[_Row]:
    has_pairs = "donor_pair" in table
    givers = table["donor_pair"] if has_pairs else table.filled("donor")
    donors = table["donor"] if has_pairs else [""] * len(givers)
    rows: dict[tuple[str, ...], _Row] = {}
    repeats = gifts = 0
    for k, (giver, donor, recipient) in enumerate(
        zip(givers, donors, table.filled("recipient"), strict=True)
    ):
        if recipient not in names.ids and keyword(recipient) in _WAITING_LIST:
            gifts += 1
        elif (giver, donor, recipient) in rows:
            repeats += 1
        elif not giver and not donor:
            raise table.error(
                k, f"the donor is missing beside {show(recipient)}: fill it in, or remove the row"
            )
        else:
            place = table.place(k)
            # An NDD has no pair, and a registry may number its pairs apart from its recipients.
            by_donor = donor and giver not in names.ids and (is_blank(giver) or donor in names.donors)
            tail = names.donors_pair(donor, place) if by_donor else giver
            rows[giver, donor, recipient] = _Row(tail, donor or None, names.vertex(recipient, place), place)
    if gifts:
        table.source.warn(f"left out {counted(gifts, 'gift')} to the waiting list, which no value counts")
    if repeats:
        table.source.warn(f"left out {counted(repeats, 'repeat')} of a transplant")
    return list(rows.values())


def _names_donors(rows: list[_Row], names: Names) -> bool:
    """Whether the donor column names donors rather than pairs. The two often share ids such as 1, 2, 3."""
    if not names.tells_donors:
        return False
    as_pairs = [names.ids.get(row.giver) for row in rows]
    as_donors = [
        names.pairs_of[names.donors[row.giver]][0] if row.giver in names.donors else None for row in rows
    ]
    receiving = {row.recipient for row in rows}

    def faults(tails: list[str | None]) -> int:
        def fits(tail: str, head: str) -> bool:
            may_give = tail in receiving or names.is_ndd(tail)
            return may_give and names.has_arc(tail, head)

        wrong = (2 if t is None else not fits(t, row.recipient) for t, row in zip(tails, rows, strict=True))
        known = [tail for tail in tails if tail is not None]
        return sum(wrong) + len(known) - len(set(known))

    if names.is_outdated and not any(as_pairs):
        return True
    if as_pairs != as_donors and faults(as_pairs) == faults(as_donors) == 0:
        raise names.source.error(
            "the donor column can be read as donors or as pairs, and the two plans differ: "
            "name the pairs in a column called donor_pair"
        )
    if faults(as_pairs) < faults(as_donors) and None not in as_donors:
        names.source.warn(
            "the donor column is read as pairs, since the plan fits the pool better so than as donors"
        )
    return faults(as_donors) <= faults(as_pairs)


def _by_giver(rows: list[_Row], names: Names) -> dict[str, _Row]:
    """The transplant that each vertex gives, once it is sure that all of them can take place together."""
    gives: dict[str, _Row] = {}
    receives: dict[str, str] = {}
    for row in rows:
        tail, head = names.vertex(row.giver, row.place), row.recipient
        if names.is_ndd(head):
            cause = f"{show(head)} is a non-directed donor, and cannot receive"
        elif not (names.has_arc(tail, head) or names.is_outdated):
            cause = f"the pool has no arc from {show(tail)} to {show(head)}"
            cause += names.pool.left_out.why_no_arc(tail, head)
        elif tail in gives:
            cause = f"{show(tail)} gives twice, to {show(gives[tail].recipient)} and to {show(head)}"
        elif head in receives:
            cause = f"{show(head)} receives twice, from {show(receives[head])} and from {show(tail)}"
        else:
            gives[tail], receives[head] = row, tail
            continue
        raise names.source.error(f"the plan is infeasible: {cause}", row.place)
    for tail, row in gives.items():
        if tail not in receives and tail in names.pool.index and not names.is_ndd(tail):
            cause = f"the donor of {show(tail)} gives, but its recipient receives nothing"
            raise names.source.error(f"the plan is infeasible: {cause}", row.place)
    return gives


def _exchanges(gives: dict[str, _Row], names: Names) -> Iterator[Exchange]:
    """Follow the donations, in the pool's order, so that the order of the rows does not matter."""
    pool, left = names.pool, dict(gives)
    found, receiving = [], {row.recipient for row in gives.values()}
    for start in sorted(gives, key=lambda name: (name in receiving, pool.index.get(name, -1))):
        path, donors = [start], []
        while path[-1] in left:
            row = left.pop(path[-1])
            path.append(row.recipient)
            donors.append((row.donor, row.place))
        if donors:
            closed = path[-1] == start
            exchange = Exchange("cycle" if closed else "chain", tuple(path[:-1] if closed else path))
            found.append(names.with_donors(exchange, donors))
    yield from sorted(found, key=lambda exchange: pool.index.get(exchange.vertices[0], -1))
