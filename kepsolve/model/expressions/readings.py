"""The number or the date that an attribute's text stands for."""

import re
from collections.abc import Callable, Collection
from datetime import date
from decimal import Decimal

from kepsolve.support.text import show

Reading = Callable[[str], Decimal | str]
"""Gives the number, or else the end of a sentence that says why there is none."""

_BLANK = {"", "-", "–", "—", "?", ".", "na", "n/a", "#n/a", "nan", "null", "<na>"}
_WORDS = {"yes": 1, "y": 1, "true": 1, "no": 0, "n": 0, "false": 0}
_NUMBER = re.compile(r"([+-]?(?:[0-9]{1,30}(?:[.,][0-9]{0,30})?|\.[0-9]{1,30})) ?(%?)")
_THOUSANDS = re.compile(r"[+-]?[1-9][0-9]{0,2},[0-9]{3}")

_MONTHS = "january february march april may june july august september october november december"
_MONTH = {name[:size]: k for k, name in enumerate(_MONTHS.split(), 1) for size in (3, 4, 9)}
_TIME = re.compile(r"[T ][0-9]{1,2}:[0-9]{2}(:[0-9]{2}(\.[0-9]+)?)?( ?[AP]M|Z|[+-][0-9]{2}:?[0-9]{2})?$")
_YEAR_FIRST = re.compile(r"([0-9]{4})[-/.]([0-9]{1,2})[-/.]([0-9]{1,2})|([0-9]{4})([0-9]{2})([0-9]{2})")
_YEAR_LAST = re.compile(r"([0-9]{1,2}|[a-z]+)[-/. ]{1,2}([0-9]{1,2}|[a-z]+)[-/., ]{1,2}([0-9]{4})")


def is_blank(text: str) -> bool:
    return text.casefold() in _BLANK


def numbers(column: Collection[str]) -> Reading:
    """Reads decimals, percentages as fractions, and yes or no as 1 or 0."""
    has_per_cent = any(text.endswith("%") for text in column)

    def read(text: str) -> Decimal | str:
        if text.casefold() in _WORDS:
            return Decimal(_WORDS[text.casefold()])
        if not (found := _NUMBER.fullmatch(text)):
            return "is a date: use days(from, to)" if _dates(text) else "is no number"
        if _THOUSANDS.fullmatch(text):
            return "can be read in two ways: write it with a decimal point, or without the comma"
        number = Decimal(found[1].replace(",", ".") + "e-2" * bool(found[2]))
        if has_per_cent and number and not found[2]:
            return "can be read in two ways, since others have a % sign"
        return number

    return read


def _dates(text: str) -> dict[str, date]:
    """The date under each order of day and month that makes it one. "any" is for text that shows it."""
    text, orders = _TIME.sub("", text[:60]).casefold(), {}
    if found := _YEAR_FIRST.fullmatch(text):
        orders["any"] = [int(part) for part in found.groups() if part]
    elif found := _YEAR_LAST.fullmatch(text):
        first, second, year = (
            int(part) if part.isdigit() else _MONTH.get(part, 0) for part in found.groups()
        )
        if found[1].isdigit() and found[2].isdigit():
            orders = {"day first": [year, second, first], "month first": [year, first, second]}
        elif found[1].isdigit() or found[2].isdigit():
            orders["any"] = [year, second, first] if found[1].isdigit() else [year, first, second]
    valid = {}
    for order, parts in orders.items():
        try:
            valid[order] = date(*parts)
        except ValueError:
            continue
    return valid


def has_dates(column: Collection[str]) -> bool:
    return any(not text.isdigit() and _dates(text) for text in column)


def dates(column: Collection[str]) -> Reading:
    """Reads a date as the number of its day. 03/04/2020 needs another in the column that shows the order."""
    shown = {order for found in map(_dates, column) if len(found) == 1 for order in found} - {"any"}

    def read(text: str) -> Decimal | str:
        if not (found := _dates(text)):
            return "is no date such as 2024-01-31"
        meant = sorted({found[order] for order in found.keys() & shown} or set(found.values()))
        if len(meant) > 1:
            return f"can be read in two ways: write {show(str(meant[0]))} or {show(str(meant[1]))}"
        return Decimal(meant[0].toordinal())

    return read
