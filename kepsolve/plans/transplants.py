"""A plan as a table with one transplant a row."""

from collections.abc import Iterator
from typing import NamedTuple

from kepsolve.formats import native
from kepsolve.formats.draft import Place
from kepsolve.formats.source import Source
from kepsolve.formats.tables import Table, csv_text, find_table, read_table
from kepsolve.formats.values import keyword
from kepsolve.model.plan_in_context import Assessment
from kepsolve.model.pool import Pool
from kepsolve.model.results import Exchange, Result, Solution
from kepsolve.plans.names import Names
from kepsolve.plans.wording import result_of
from kepsolve.support.text import counted, show

_DONOR = {"donor": [name for name in native.COLUMNS["donor"] if name != "donorpair"]}
_RECIPIENT = {"recipient": native.COLUMNS["recipient"]}
_WAITING_LIST = ("waitinglist", "waitlist")


class Transplant(NamedTuple):
    exchange: int
    kind: str
    donor: str
    donor_pair: str
    recipient: str
    donor_agent: str
    recipient_agent: str
    score: float


def listed(pool: Pool, solution: Solution) -> Iterator[Transplant]:
    for number, exchange in enumerate(solution, 1):
        for tail, head in exchange.arcs:
            u, v = pool.index[tail], pool.index[head]
            arc = pool.arc(u, v)
            assert arc is not None
            donor = tail if pool.donors is None else pool.donors[arc]
            agents = pool.agents[pool.owner[u]], pool.agents[pool.owner[v]]
            yield Transplant(number, exchange.kind, donor, tail, head, *agents, float(pool.score[arc]))


def dump(pool: Pool, plan: Result | Assessment) -> str:
    header = [name for name in Transplant._fields if name != "donor_pair" or pool.donors is not None]
    rows = ([getattr(each, name) for name in header] for each in listed(pool, result_of(plan).solution))
    text = csv_text(header, rows)
    return text if text.isascii() else f"\ufeff{text}"  # Without the mark, Excel garbles accents.


class _Row(NamedTuple):
    giver: str
    donor: str | None
    recipient: str
    place: Place


def read(source: Source, pool: Pool) -> Solution:
    names = Names(source, pool)
    table = find_table(source, {"donorpair": ("donorpairid",), **_RECIPIENT}, _DONOR)
    table = table or read_table(source, {**_DONOR, **_RECIPIENT})
    rows = _rows(table, names)
    if "donorpair" not in table and _names_donors(rows, names):
        rows = [row._replace(giver=names.donors_pair(row.giver, row.place), donor=row.giver) for row in rows]
    gives = _by_giver(rows, names)
    solution = tuple(_exchanges(gives, names))
    names.warn_of_assumptions()
    return solution


def _rows(table: Table, names: Names) -> list[_Row]:
    has_pairs = "donorpair" in table
    givers = table["donorpair" if has_pairs else "donor"]
    donors = table["donor"] if has_pairs and "donor" in table else [""] * len(givers)
    rows: dict[tuple[str, ...], _Row] = {}
    repeats = gifts = 0
    for k, (giver, donor, recipient) in enumerate(zip(givers, donors, table["recipient"], strict=True)):
        if recipient not in names.ids and keyword(recipient) in _WAITING_LIST:
            gifts += 1
        elif (giver, donor, recipient) in rows:
            repeats += 1
        else:
            place = table.place(k)
            rows[giver, donor, recipient] = _Row(giver, donor or None, names.vertex(recipient, place), place)
    if gifts:
        table.source.warn(f"left out {counted(gifts, 'gift')} to the waiting list, which no value counts")
    if repeats:
        table.source.warn(f"left out {counted(repeats, 'repeat')} of a transplant")
    return list(rows.values())


def _names_donors(rows: list[_Row], names: Names) -> bool:
    """Whether the donor column names donors rather than pairs. The two often share ids such as 1, 2, 3."""
    if names.pool.donors is None:
        return False
    as_pairs = [names.ids.get(row.giver) for row in rows]
    as_donors = [
        names.pair_of[names.donors[row.giver]] if row.giver in names.donors else None for row in rows
    ]
    receiving = {row.recipient for row in rows}

    def faults(tails: list[str | None]) -> int:
        def fits(tail: str, head: str) -> bool:
            may_give = tail in receiving or bool(names.pool.ndd[names.pool.index[tail]])
            return may_give and names.arc(tail, head) is not None

        wrong = (2 if t is None else not fits(t, row.recipient) for t, row in zip(tails, rows, strict=True))
        known = [tail for tail in tails if tail is not None]
        return sum(wrong) + len(known) - len(set(known))

    if as_pairs != as_donors and faults(as_pairs) == faults(as_donors) == 0:
        raise names.source.error(
            "the donor column can be read as donors or as pairs, and the two plans differ: "
            "name the pairs in a column called donor_pair"
        )
    return faults(as_donors) <= faults(as_pairs)


def _by_giver(rows: list[_Row], names: Names) -> dict[str, _Row]:
    """The transplant that each vertex gives, once it is sure that all of them can take place together."""
    gives: dict[str, _Row] = {}
    receives: dict[str, str] = {}
    pool = names.pool
    for row in rows:
        tail, head = names.vertex(row.giver, row.place), row.recipient
        if pool.ndd[pool.index[head]]:
            cause = f"{show(head)} is a non-directed donor, and cannot receive"
        elif names.arc(tail, head) is None:
            cause = f"the pool has no arc from {show(tail)} to {show(head)}"
        elif tail in gives:
            cause = f"{show(tail)} gives twice, to {show(gives[tail].recipient)} and to {show(head)}"
        elif head in receives:
            cause = f"{show(head)} receives twice, from {show(receives[head])} and from {show(tail)}"
        else:
            gives[tail], receives[head] = (
                row._replace(donor=names.giver(tail, head, row.donor, row.place)),
                tail,
            )
            continue
        raise names.source.error(f"the plan is infeasible: {cause}", row.place)
    for tail, row in gives.items():
        if tail not in receives and not pool.ndd[pool.index[tail]]:
            cause = f"the donor of {show(tail)} gives, but its recipient receives nothing"
            raise names.source.error(f"the plan is infeasible: {cause}", row.place)
    return gives


def _exchanges(gives: dict[str, _Row], names: Names) -> Iterator[Exchange]:
    """Follow the donations, in the pool's order, so that the order of the rows does not matter."""
    pool, left = names.pool, dict(gives)
    found = []
    for start in sorted(gives, key=lambda name: (not pool.ndd[pool.index[name]], pool.index[name])):
        path, donors = [start], []
        while path[-1] in left:
            row = left.pop(path[-1])
            path.append(row.recipient)
            donors.append(row.donor or path[-2])
        if donors:
            named = None if pool.donors is None else tuple(donors)
            closed = path[-1] == start
            found.append(
                Exchange("cycle" if closed else "chain", tuple(path[:-1] if closed else path), named)
            )
    yield from sorted(found, key=lambda exchange: pool.index[exchange.vertices[0]])
