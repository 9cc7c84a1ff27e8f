"""Finding a table's header row, and the column that has each role.

The user's ``--header`` decides. For the other roles, the usual headers of `headers` do.
"""

import re
from collections.abc import Callable, Iterable, Sequence
from itertools import islice

from kepsolve.errors import InputError
from kepsolve.formats.common import headers, values
from kepsolve.formats.common.headers import Columns
from kepsolve.formats.common.layout import MATCH_ROLES, Layout, header_flag
from kepsolve.support.text import show

MAX_TITLE_ROWS = 100


def _answers(layout: Layout, required: Columns) -> dict[str, tuple[str, str | int]]:
    """For each column of this kind of table, the role under which the user gave it, and what they gave.

    The ``required`` columns tell the kind: matches, donors, or recipients and owners. A header counts in
    every table that has it. A position counts in one kind of table only.
    """
    given = layout.header
    owners_by_position = any(layout.position(role) is not None for role in ("id", "agent"))
    if {"donor", "recipient"} <= required.keys():
        roles = {role: role for role in (*MATCH_ROLES, "ndd", "status")}
        by_position = {*MATCH_ROLES, *(() if owners_by_position else ("ndd", "status"))}
    elif "donor" in required:
        roles = {role: role for role in ("donor", "recipient", "agent", "ndd", "status")}
        roles |= {"pair": "donor_pair"} | ({} if "donor" in given else {"donor": "id"})
        by_position = set()
        # The user may have swapped the ends of the matches, which says nothing of this table.
        for role, other in (("donor", headers.RECIPIENT), ("recipient", headers.DONOR)):
            if headers.is_a(other, str(given.get(role))):
                del roles[role]
    elif "id" in required:
        roles = {role: role for role in ("id", "agent", "ndd", "status")}
        by_position = set(roles) if owners_by_position else set()
        roles |= {} if "id" in given else {"id": "recipient"}
    else:
        return {}
    return {
        name: (role, given[role])
        for name, role in roles.items()
        if role in given and (isinstance(given[role], str) or role in by_position)
    }


def _places(cells: Sequence[str], column: str | int) -> list[int]:
    """Where a header row has this column. Case and spacing count only where they tell two headers apart."""
    if isinstance(column, int) and column <= len(cells):
        return [column - 1]
    name = values.clean(str(column))
    exact = [k for k, cell in enumerate(cells) if values.clean(cell) == name]
    word = values.keyword(name)
    return exact or [k for k, cell in enumerate(cells) if word and values.keyword(cell) == word]


def by_position(layout: Layout, required: Columns) -> list[int]:
    """The places of the required columns if all were given by position, so that no header is needed."""
    answers = _answers(layout, required)
    given = [answers[name][1] if name in answers else None for name in required]
    places = [column - 1 for column in given if isinstance(column, int)]
    return places if len(places) == len(required) else []


def is_header(cells: Sequence[str], required: Columns, layout: Layout) -> bool:
    """Whether a row has all these columns. With positions alone, that is any row that fills them."""
    keys, answers = {values.keyword(cell) for cell in cells}, _answers(layout, required)
    return all(
        (name in answers and any(cells[k].strip() for k in _places(cells, answers[name][1])))
        or any(map(re.compile(headers.pattern(name, others)).fullmatch, keys))
        for name, others in required.items()
    )


def header_in(rows: Iterable[Sequence[str]], required: Columns, layout: Layout) -> Sequence[str] | None:
    """The first row that has these columns, below a limited number of title rows."""
    return next((row for row in islice(rows, MAX_TITLE_ROWS + 1) if is_header(row, required, layout)), None)


def stated_places(
    header: Sequence[str], required: Columns, layout: Layout, error: Callable[[str], InputError]
) -> dict[str, int]:
    """The place in the header row of each column that the user has given a role."""
    places: dict[str, int] = {}
    for name, (role, column) in _answers(layout, required).items():
        found = _places(header, column)
        if len(found) > 1:
            flags = " or ".join(header_flag(role, k + 1) for k in found[:2])
            raise error(f"two columns are called {show(column)}: say which is meant, with {flags}")
        # A score of 0 may also mean that a match is not compatible.
        if found and any(
            k == found[0] and {name, other} != {"score", "compatible"} for other, k in places.items()
        ):
            raise error(f"--header gives the column {show(column)} two roles")
        if found:
            places[name] = found[0]
            layout.applied.add(role)
    return places


def usual_places(
    titles: Sequence[str],
    wanted: Columns,
    stated: dict[str, int],
    layout: Layout,
    error: Callable[[str], InputError],
) -> dict[str, int]:
    """The ``stated`` places of the wanted columns, and for the others those that their headers tell."""
    places = {name: k for name, k in stated.items() if name in wanted}
    taken = {k for name, k in stated.items() if name != "compatible"}
    keys = {k: values.keyword(title) for k, title in enumerate(titles) if k not in taken}
    for name, others in wanted.items():
        tiers = ([k for k in keys if re.fullmatch(p, keys[k])] for p in (values.keyword(name), *others))
        found = [] if name in stated else next(filter(None, tiers), [])
        if len(found) > 1:
            first, second = (titles[k] for k in found[:2])
            flag = header_flag("donor_pair" if name == "pair" else name, first)
            advice = (
                "rename or remove one"
                if first == second or not layout.of_pool
                else f"say which, as in {flag}"
            )
            raise error(f"the columns {show(first)} and {show(second)} could both be the {name}: {advice}")
        if found:
            places[name] = found[0]
            del keys[found[0]]
    return places


def is_title_row(first: Sequence[str], below: Sequence[Sequence[str]], ids: Sequence[int]) -> bool | None:
    """Whether the first row of a table that is read by position holds headers. None if nothing tells.

    ``ids`` are the places of the required columns.
    """

    def column(k: int) -> list[str]:
        return [values.clean(cells[k]) for cells in below if k < len(cells) and cells[k].strip()]

    top = [values.clean(cell) for cell in first]
    known = {cell for k in ids for cell in column(k)}
    if any(top[k] in known for k in ids):
        return False
    if all(headers.is_among(top[k], headers.ENDS, headers.VERTEX_ID, headers.AGENT) for k in ids):
        return True
    for k, cell in enumerate(top):
        numeric = bool(column(k)) and all(map(values.is_number, column(k)))
        if numeric and not values.is_number(cell) and not values.is_blank(cell):
            return True
    shapes = set(map(values.shape, known))
    return False if not below or any(values.shape(top[k]) in shapes for k in ids) else None
