"""An .xlsx workbook with a sheet of matches, and perhaps one of donors and one of recipients or owners.

The sheets are known by their headers. Where two have the same headers, their names and contents decide.
"""

import re
from collections.abc import Sequence

from kepsolve.formats.common import compatibility, headers, values
from kepsolve.formats.common.draft import Draft
from kepsolve.formats.common.source import Source
from kepsolve.formats.common.usage import listing
from kepsolve.formats.readers import matrix
from kepsolve.formats.readers.matrix_rows import looks_square
from kepsolve.formats.tables import columns, sheets
from kepsolve.formats.tables.matches import read_matches
from kepsolve.formats.tables.people import People
from kepsolve.formats.tables.reading import header_of, only_sheet, read_sheet, read_table, sheets_with
from kepsolve.formats.tables.table import Table
from kepsolve.support.text import show

_OF_MATCHES = "match|arc|edge|compat|score|transplant"
_OF_DONORS = "donor|spender|donneur|pair|roster"


def recognise(source: Source) -> bool:
    return sheets.is_workbook(source)


def read(source: Source) -> Draft:
    if not recognise(source):
        raise source.error("this is no .xlsx workbook")
    book = sheets.read_sheets(source)
    arcs = _sheet_of_matches(source)
    left = [name for name in book if name != arcs]
    donors = _sheet_of_donors(source, left)
    left = [name for name in left if name != donors]
    vertices = _sheet_of_vertices(source, left)
    matches = None
    if arcs in sheets_with(source, headers.ENDS):
        matches = read_sheet(source, arcs, headers.ENDS, headers.MATCHES)
    people = People.of(
        source,
        None
        if donors is None or source.donors
        else read_sheet(source, donors, headers.DONOR_ID, headers.DONORS),
        None if vertices is None else read_sheet(source, vertices, headers.VERTEX_ID, headers.VERTICES),
    )
    if left := [name for name in left if name != vertices]:
        source.usage(None, [f"the sheet {show(name)}" for name in left])
        if not any(table and "agent" in table for table in (people.donors, people.recipients)):
            source.warn(f"no sheet has the columns id and agent; not used: {listing([*map(show, left)])}")
    if matches is None:
        return matrix.read_sheet(source, arcs, people)
    if people.donors is not None and donors is not None and not _is_called(donors, _OF_DONORS):
        _check_apart(matches, people.donors)
    return read_matches(matches, people)


def _is_called(sheet: str, words: str) -> bool:
    return bool(re.search(words, values.keyword(sheet)))


def _has_scores(source: Source, sheet: str) -> bool:
    titles = header_of(source, sheet, headers.ENDS)
    score = {"score": headers.MATCHES["score"]}
    return any(headers.is_among(title, score) or compatibility.is_verdict(title) for title in titles)


def _sheet_of_matches(source: Source) -> str:
    def signs(sheet: str) -> tuple[bool, ...]:
        """The signs that a sheet lists matches and not donors, the strongest first."""
        titles = header_of(source, sheet, headers.ENDS)
        rows = sheets.read_sheets(source)[sheet]
        stated = columns.stated_places(titles, headers.ENDS, source.layout, source.error)
        usual = (k for k, x in enumerate(titles) if headers.is_among(x, {"donor": headers.ENDS["donor"]}))
        column = stated["donor"] if "donor" in stated else next(usual)
        donors = [cells[column] for _, cells in rows if column < len(cells) and cells[column]]
        of_people = {name: headers.DONORS[name] for name in ("ndd", "agent", "pair")}
        return (
            _is_called(sheet, _OF_MATCHES) or not _is_called(sheet, _OF_DONORS),
            _has_scores(source, sheet),
            _is_called(sheet, _OF_MATCHES),
            not any(headers.is_among(title, of_people) for title in titles),
            len(set(donors)) < len(donors),
        )

    found = {sheet: signs(sheet) for sheet in sheets_with(source, headers.ENDS)}
    if "donor" not in source.layout.header and not any(sign[0] or sign[1] for sign in found.values()):
        square = [name for name, rows in sheets.read_sheets(source).items() if looks_square(rows)]
        # A short table of people with numbers in it can look like a matrix too.
        of_people = f"^(?:{headers.A_DONOR}|{headers.A_RECIPIENT}|pairs?|owners?)$"
        square = [name for name in square if not _is_called(name, of_people)] or square
        square = [name for name in square if _is_called(name, f"{_OF_MATCHES}|matrix")] or square
        if len(square) > 1:
            raise source.error(
                f"the sheets {show(square[0])} and {show(square[1])} are both matrices: keep one"
            )
        if square:
            return square[0]
    if not found:
        read_table(source, headers.ENDS)  # Says what is missing.
    scored = [sheet for sheet, sign in found.items() if sign[0] and sign[1]]
    best = scored or [sheet for sheet, sign in found.items() if sign == max(found.values())]
    # As in a file of its own, the columns' own names go before other headers.
    own = [sheet for sheet in best if header_of(source, sheet, dict.fromkeys(headers.ENDS, ()))]
    return only_sheet(source, own or best, headers.ENDS)


def _sheet_of_donors(source: Source, left: Sequence[str]) -> str | None:
    def lists_donors(sheet: str) -> bool:
        titles = header_of(source, sheet, {"donor": (headers.DONOR,)})
        pairs = {name: headers.DONORS[name] for name in ("recipient", "pair")}
        return any(headers.is_among(title, pairs) for title in titles) and not _has_scores(source, sheet)

    named = [name for name in left if _is_called(name, headers.A_DONOR) and not _is_called(name, _OF_MATCHES)]
    found = [name for name in named if header_of(source, name, headers.DONOR_ID)]
    found = found or [name for name in left if lists_donors(name)]
    return only_sheet(source, found, headers.ENDS) if found else None


def _sheet_of_vertices(source: Source, left: Sequence[str]) -> str | None:
    owners = {**headers.VERTEX_ID, **headers.AGENT}
    found = [name for name in left if header_of(source, name, dict.fromkeys(owners, ()))]
    found = found or [name for name in left if header_of(source, name, owners)]
    if found:
        return only_sheet(source, found, owners)
    named = (name for name in left if _is_called(name, f"{headers.A_RECIPIENT}|pair"))
    found = [name for name in named if header_of(source, name, headers.VERTEX_ID)]
    found = found or [
        name
        for name in left
        if header_of(source, name, {"recipient": (headers.RECIPIENT,)})
        and not header_of(source, name, headers.ENDS)
    ]
    return found[0] if len(found) == 1 else None


def _check_apart(matches: Table, donors: Table) -> None:
    """Refuse a supposed sheet of donors whose rows are all matches: it is a plan, or a copy."""
    if "recipient" in donors:
        rows = [set(zip(table["donor"], table["recipient"], strict=True)) for table in (donors, matches)]
        if rows[0] <= rows[1]:
            only_sheet(matches.source, [str(matches.sheet), str(donors.sheet)], headers.ENDS)
