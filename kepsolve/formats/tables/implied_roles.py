"""Columns whose header alone does not tell their role, but whose content does."""

import re
from collections.abc import Sequence

from kepsolve.formats.common import headers, values
from kepsolve.formats.tables.table import Table

_BRIDGE_WORD = r"bridg(?:e|ing)(?:.?donor)?(?: ?\(.*\))?"
_ALTRUIST_WORD = "(?:ndd|altruist(?:ic)?|(?:non.?|un)directed|unspecified|(?:good.?)?samaritan)(?:.?donor)?"
NDD_WORD = f"{_ALTRUIST_WORD}|{_BRIDGE_WORD}"
_TYPE = f"(?:{headers.A_DONOR}|pair|vertex|node)?(?:type|kind|category|role)(?:ofdonor)?"


def marks_bridge(title: str, cell: str) -> bool:
    """Whether a cell says that its donor is a bridge donor, whose recipient has had a transplant."""
    if headers.is_a(f"(?:is)?{_BRIDGE_WORD}(?:flag)?", title):
        return bool(values.flag(cell))
    is_type = headers.is_a(f"{_TYPE}|(?:{headers.A_DONOR})?status|ndd", title)
    return is_type and bool(re.fullmatch(_BRIDGE_WORD, cell, re.IGNORECASE))


def bridge_rows(table: Table) -> list[int]:
    """The rows of bridge donors."""
    rows: list[int] = []
    for title, cells in zip(table.titles, table.cells, strict=True):
        if marks_bridge(title, "bridge") or marks_bridge(title, "yes"):
            marks = {text for text in set(cells) if marks_bridge(title, text)}
            rows += [row for row, cell in enumerate(cells) if cell in marks] if marks else []
            if marks and not headers.is_a(".*status", title):
                table.usage.used.setdefault(title, "ndd")
    return rows


def find_ndd_column(table: Table) -> None:
    """Turn a column of types, such as paired and altruistic, into one of yes and no. Note bridge donors."""
    table.bridges = set(bridge_rows(table))
    stated = [table.positions["ndd"]] if "ndd" in table else []
    for k in stated or [k for k, title in enumerate(table.titles) if headers.is_a(_TYPE, title)]:
        if marks := {text for text in set(table.cells[k]) if re.fullmatch(NDD_WORD, text, re.IGNORECASE)}:
            table.cells[k] = [
                text and ("yes" if text in marks or (stated and values.flag(text)) else "no")
                for text in table.cells[k]
            ]
            table.positions["ndd"] = k
            break


def ndd_marks(table: Table) -> Sequence[bool | None]:
    """For each row, whether it is a non-directed donor's, or None if the table does not say."""
    marks: Sequence[bool | None] = table.flags("ndd") if "ndd" in table else [None] * len(table.lines)
    return [row in table.bridges or mark for row, mark in enumerate(marks)] if table.bridges else marks


def find_pair_column(table: Table) -> None:
    """Tell whether a column of the matches that is just called pair is the donor's or the recipient's.

    It is the one under which donors' pairs turn up among the recipients, so that exchanges can exist.
    """
    titles = [k for k, title in enumerate(table.titles) if headers.is_a(headers.PAIR, title)]
    if len(titles) != 1:
        return
    pairs, recipients = table.cells[titles[0]], set(table["recipient"])
    if "donor_pair" in table:
        end, homes = "recipient", set(table.cells[table.positions["donor_pair"]])
        links = len(homes & set(pairs)) > len(homes & recipients)
    else:
        end = "donor"
        links = not recipients.isdisjoint(pairs) and recipients.isdisjoint(table["donor"])
    said = set(zip(table[end], pairs, strict=True))
    if links and pairs != table["recipient"] and len(said) == len(dict(said)):
        table.positions.setdefault(f"{end}_pair", titles[0])
