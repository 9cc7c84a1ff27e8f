"""Columns whose header alone does not tell their role, but whose content does."""

import re

from kepsolve.formats import headers
from kepsolve.formats.tables import Table

NDD_WORD = "(?:ndd|altruist(?:ic)?|non.?directed)(?: donor)?"
_TYPE = f"(?:{headers.A_DONOR}|pair|vertex|node)?(?:type|kind|category)"


def find_ndd_column(table: Table) -> None:
    """A column of types, such as paired and altruistic, becomes one of yes and no."""
    for k, title in enumerate(table.titles):
        if "ndd" not in table and headers.is_a(_TYPE, title):
            marks = {text for text in set(table.cells[k]) if re.fullmatch(NDD_WORD, text, re.IGNORECASE)}
            if marks:
                table.cells[k] = [text and ("yes" if text in marks else "no") for text in table.cells[k]]
                table.positions["ndd"] = k


def find_pair_column(table: Table) -> None:
    """A column of matches that is only called pair belongs to the end that it links to the other end."""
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
