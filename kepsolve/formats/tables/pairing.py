"""Who is paired with whom, in a pool that comes as tables.

A vertex has its recipient's id. The donors' pairs stand in the table of donors, or in a column of the
matches. With neither, the ids at both ends of a match are those of pairs.
"""

import re
from collections.abc import Callable, Collection, Iterable, Sequence
from typing import NamedTuple

from kepsolve.formats.common import headers, values
from kepsolve.formats.common.draft import Draft, Place, lookalike
from kepsolve.formats.tables import implied_roles, pair_lists
from kepsolve.formats.tables.people import People
from kepsolve.formats.tables.table import Table
from kepsolve.support.text import printable, show

_NOBODY = re.compile(f"(?i){implied_roles.NDD_WORD}|-1")


class _Statement(NamedTuple):
    """What one row says of a donor: the id of its pair, if any, and whether it is marked as non-directed."""

    donor: str
    pair: str
    ndd: bool | None
    table: Table
    row: int


class Pairing:
    """Fills in a draft's vertices, and which donor belongs to which.

    ``givers`` and ``recipients`` are the ids at the two ends of the matches, and ``place`` gives the place in
    the file of an entry of ``givers``.
    """

    def __init__(
        self, draft: Draft, givers: Sequence[str], recipients: Sequence[str], place: Callable[[int], Place]
    ) -> None:
        self.draft, self.rows, self.place = draft, givers, place
        self.givers, self.heads = dict.fromkeys(givers), dict.fromkeys(filter(None, recipients))
        draft.check_counts(donors=len(self.givers))
        draft.add_vertices(self.heads, None)
        self.renamed: dict[str, str] = {}
        self.ndds: dict[str, None] = {}
        self.kinds: dict[str, bool | None] = {}

    def donors(self, givers: list[str]) -> list[str]:
        """The donors who stand for these entries of the donor column."""
        return [self.renamed.get(name, name) for name in givers] if self.renamed else givers

    def read(self, people: People, matches: Table | None = None) -> None:
        """Take the pairing from the table of donors, from the matches, or from both."""
        draft, listed = self.draft, people.donors
        for table in filter(None, (listed, matches)):
            draft.bridges |= dict.fromkeys((table["donor"][row] for row in table.bridges), "")
        self._link(matches, "recipient_pair")
        self._link(listed, "pair")
        if people.recipients is not None and headers.is_a(headers.PAIR, people.recipients.title("id")):
            self._link(people.recipients, "id")
        column = next((name for name in ("recipient", "pair") if listed is not None and name in listed), None)
        if listed is not None and column is not None:
            if (
                column == "recipient"
                and "pair" in listed
                and self._hits(listed["pair"]) > self._hits(listed[column])
            ):
                column = "pair"
                draft.pair_ids.clear()
            self._pair(listed, column)
        in_matches = matches is not None and "donor_pair" in matches
        if matches is not None and in_matches:
            self._pair(matches, "donor_pair")
        if column is None and not in_matches:
            self._as_pairs(matches)
            return
        for kind in (None, False, True):
            draft.add_vertices((name for name, known in self.kinds.items() if known is kind), kind)
        draft.add_ndds(list(self.ndds))
        self._check_listed(listed)
        self._check_sides([name for name, ndd in self.kinds.items() if not ndd])
        if column is not None:
            draft.lists_donors = True
            if not draft.unpaired:
                draft.warn_of_lone_recipients(self.heads)

    def _hits(self, names: Iterable[str]) -> int:
        """How many of these ids are among the recipients of the matches."""
        return len(self.heads.keys() & names)

    def _link(self, table: Table | None, column: str) -> None:
        """Learn the recipient of each pair from a table that has ids for both."""
        if table is None or column not in table or "recipient" not in table:
            return
        for pair, recipient in dict.fromkeys(zip(table[column], table["recipient"], strict=True)):
            if pair and recipient and (other := self.draft.pair_ids.setdefault(pair, recipient)) != recipient:
                row = list(zip(table[column], table["recipient"], strict=True)).index((pair, recipient))
                cause = f"the pair {show(pair)} has two recipients, {show(other)} and {show(recipient)}"
                raise table.error(row, cause)

    def _vertices(self, cells: Collection[str], of_pairs: bool) -> dict[str, str]:
        """The vertex that each of these ids stands for. They are ids of recipients or of pairs.

        The reading that fits more of them is taken. ``of_pairs``, which the header says, decides a tie.
        """
        ids = {cell: cell for cell in cells if cell}
        links = self.draft.pair_ids
        # A column of numbers with blanks in it comes out of pandas with decimals.
        if "" in cells and all(re.fullmatch(r"[0-9]+\.0", cell) for cell in ids) and not self._hits(ids):
            ids = {cell: cell if cell in links else cell[:-2] for cell in ids}
        linked = len(links.keys() & ids.values())
        if linked and linked + of_pairs > self._hits(ids.values()):
            taken = {*self.heads, *links.values()}
            for name in ids.values():
                if name not in links:  # No row tells this pair's recipient, so the pair lends its id.
                    links[name] = f"pair {name}" if name in taken else name
            return {cell: links[name] for cell, name in ids.items()}
        return ids

    def _pair(self, table: Table, column: str) -> None:
        """Pair each donor of a table with the recipient or pair in this column."""
        flags = table.flags("ndd") if "ndd" in table else [None] * len(table.lines)
        marks = table["ndd"] if "ndd" in table else [""] * len(table.lines)
        rows: dict[tuple[str, str, bool | None], int] = {}
        for row, (donor, pair, flag, mark) in enumerate(
            zip(table.filled("donor"), table[column], flags, marks, strict=True)
        ):
            rows.setdefault((donor, pair, flag if mark else None), row)
        self.draft.check_counts(donors=len(rows))
        said = [_Statement(*words, table, row) for words, row in rows.items()]
        said = [each._replace(pair="") if self._is_nobody(each) else each for each in said]
        bridges = self.draft.bridges
        for each in said:
            if each.donor in bridges and each.pair:
                bridges[each.donor] = self.draft.pair_ids.get(each.pair, each.pair)
        said = [each._replace(pair="", ndd=True) if each.donor in bridges else each for each in said]
        vertex = self._vertices({each.pair for each in said}, column != "recipient")
        for each in said:
            self._settle(each, vertex.get(each.pair), column == "recipient")

    def _is_nobody(self, each: _Statement) -> bool:
        """Whether the cell of the pair holds a word such as NA, in place of a blank."""
        if each.pair in self.heads or each.pair in self.kinds or each.ndd is False:
            return False
        return values.is_blank(each.pair) or bool(_NOBODY.fullmatch(each.pair))

    def _settle(self, each: _Statement, vertex: str | None, is_recipient: bool) -> None:
        """Note a donor's vertex, or that it has none, unless this contradicts the row or an earlier one."""
        donor, pair_of = each.donor, self.draft.pair_of
        earlier = pair_of.get(donor)
        if vertex is None and each.ndd is False:
            cause = "is marked not altruistic, yet has no recipient"
        elif vertex is not None and each.ndd and (is_recipient or vertex in self.heads):
            cause = f"is marked altruistic, yet is paired with {show(vertex)}"
        elif vertex is None and earlier is not None and not self.kinds[earlier]:
            cause = f"is paired with {show(earlier)} in one row, and with nobody in another"
        elif vertex is not None and donor in self.ndds and vertex != donor:
            cause = f"is paired with {show(vertex)} in one row, and with nobody in another"
        elif vertex is not None and earlier not in (None, vertex):
            cause = f"is paired with both {show(earlier)} and {show(vertex)}, but can have one recipient only"
        elif vertex is not None and each.ndd is not None and self.kinds.get(vertex) not in (None, each.ndd):
            cause = f"belongs to {show(vertex)}, which is marked both as altruistic and as not"
        else:
            if vertex is None and earlier is None:
                self.ndds[donor] = None
            elif vertex is not None and donor not in self.ndds:
                pair_of[donor] = vertex
                if self.kinds.get(vertex) is None:
                    self.kinds[vertex] = False if is_recipient else each.ndd
            return
        raise each.table.error(each.row, f"the donor {show(donor)} {cause}")

    def _check_listed(self, listed: Table | None) -> None:
        """Refuse a giver whom the table of donors lacks, unless all givers are pairs with one donor each."""
        pair_of = self.draft.pair_of
        unknown = [name for name in self.givers if name not in pair_of]
        if not unknown or listed is None:
            return
        donors: dict[str, list[str]] = {}
        for donor, vertex in pair_of.items():
            donors.setdefault(vertex, []).append(donor)
        vertex_of = self._vertices(self.givers, False)
        if all(vertex in donors for vertex in vertex_of.values()):
            several = [name for name, vertex in vertex_of.items() if len(donors[vertex]) > 1]
            if not several:
                self.renamed = {name: donors[vertex][0] for name, vertex in vertex_of.items()}
                return
            name, cause = (
                several[0],
                f"{show(several[0])} is a pair with several donors: name the one who gives",
            )
        else:
            name = unknown[0]
            where = (
                printable(listed.source.path) if listed.sheet is None else f"the sheet {show(listed.sheet)}"
            )
            cause = f"the donor {show(name)} is not listed in {where}"
            if alike := [other for other in pair_of if lookalike(other) == lookalike(name)]:
                cause += f". Ids are compared as text, so {show(alike[0])} is another id"
        raise self.draft.source.error(cause, self.place(self.rows.index(name)))

    def _check_sides(self, pairs: Sequence[str]) -> None:
        """Note a refusal if the pairs have ids such as P1 and the recipients r1, and nothing links them."""
        if min(len(pairs), len(self.heads)) < 2 or self._hits(pairs):
            return
        shapes = [set(map(values.shape, side)) for side in (pairs, self.heads)]
        if not shapes[0] & shapes[1] and len(shapes[0]) < len(pairs) and len(shapes[1]) < len(self.heads):
            self.draft.unpaired = (
                f"none of the donors' pairs, such as {show(pairs[0])}, is among the recipients, such as "
                f"{show(next(iter(self.heads)))}. Give a pair its recipient's id, or add a column "
                "recipient_pair that names each recipient's pair. If there is one, give "
                "--header recipient_pair=NAME"
            )

    def _as_pairs(self, matches: Table | None) -> None:
        """Nothing names the donors' pairs, so take the ids at both ends of a match for those of pairs."""
        draft = self.draft
        of_pairs = matches is not None and headers.is_a(headers.DONOR_PAIR, matches.title("donor"))
        if draft.pair_ids:
            self.renamed = self._vertices(self.givers, of_pairs)
        tails = self.donors(list(self.givers))
        draft.add_vertices(tails, None)
        if matches is not None and ("ndd" in matches or matches.bridges):
            marked = dict.fromkeys(
                zip(self.donors(matches["donor"]), implied_roles.ndd_marks(matches), strict=True)
            )
            if both := [name for name, ndd in marked if ndd and (name, False) in marked]:
                raise draft.source.error(f"{show(both[0])} is marked both as altruistic and as not")
            draft.add_vertices((name for name, ndd in marked if ndd), True)
        if tails and not self._hits(tails) and not all(draft.vertices[name] for name in tails):
            draft.unpaired = pair_lists.what_is_missing(draft.source)
