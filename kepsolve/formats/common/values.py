"""Ids, flags and numbers, as people and programs spell them."""

import math
import re
from collections.abc import Callable, Sequence

from kepsolve.errors import InputError
from kepsolve.support.text import clean as clean
from kepsolve.support.text import show

_YES = {"true", "t", "yes", "y", "1", "1.0", "x", "ja", "oui", "si", "sí", "wahr", "waar", "vrai"}
_NO = {"false", "f", "no", "n", "0", "0.0", "", "nein", "nee", "non", "falsch", "onwaar", "faux"}

_BLANK = {"", "-", "–", "—", "?", ".", "na", "n/a", "#n/a", "nan", "null", "none", "unknown", "<na>"}

_PLAIN = re.compile(r"[+-]?([0-9]+(\.[0-9]*)?|\.[0-9]+)([eE][+-]?[0-9]+)?")
_GROUPED = re.compile(r"[+-]?[1-9][0-9]{0,2}([, '’])[0-9]{3}(\1[0-9]{3})*(\.[0-9]*)?")
_SURE = re.compile(r"[0-9]+\.([0-9]{1,2}|[0-9]{4,})")
_SWAP_MARKS = str.maketrans(",.", ".,")


def as_id(value: object) -> str | None:
    """An id or a version in a JSON file as text. Other programs write these as numbers."""
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    return str(value) if isinstance(value, str | int) and not isinstance(value, bool) else None


def keyword(text: str) -> str:
    """A header or a key without its case, spacing, punctuation or a remark in brackets."""
    return re.sub(r"[\W_]+", "", re.sub(r"(?<=.)[(\[][^()\[\]]*[)\]]\s*$", "", text)).casefold()


def flag(text: str) -> bool | None:
    """Yes or no in its common spellings, or None for anything else."""
    word = text.strip().casefold()
    return True if word in _YES else False if word in _NO else None


def is_blank(text: str) -> bool:
    """Whether a cell is empty, or holds what programs write in place of a missing value."""
    return text.casefold() in _BLANK


def is_total(text: str) -> bool:
    """Whether a cell where an id belongs is the label of a row of totals."""
    return bool(re.fullmatch("(?:grand|sub)?(?:totals?|totaal|sum|summe|gesamt|average|mean)", keyword(text)))


def is_code(value: object) -> bool:
    """Whether this text is digits that a number would spoil, such as 007 or a long id."""
    return isinstance(value, str) and bool(re.fullmatch(r"0[0-9]+|[1-9][0-9]{15,}", value))


def shape(name: str) -> str:
    """An id with its digits masked, which the ids of one series share: P12 and P47 both give P##."""
    return re.sub("[0-9]", "#", name)


def whole(text: str) -> int | None:
    """A count or an index, or None for anything else."""
    return int(text) if len(text) < 19 and text.isascii() and text.isdigit() else None


def number(text: str) -> float | None:
    """A number with a decimal point, or None. Unlike ``float`` it takes no nan, inf or 1_0."""
    return float(text) if _PLAIN.fullmatch(text) else None


def spell(score: float) -> str:
    """The shortest text that reads back as this score."""
    return repr(float(score)).removesuffix(".0")


def _readings(text: str) -> dict[str, float]:
    """What the text is worth under each decimal mark that makes it a number."""
    if _SURE.fullmatch(text):
        return {".": float(text)}
    found = {}
    for mark, spelling in ((".", text), (",", text.translate(_SWAP_MARKS))):
        grouped = _GROUPED.fullmatch(spelling)
        value = number(spelling.replace(grouped[1], "") if grouped else spelling)
        if value is not None:
            found[mark] = value
    return found


def is_number(text: str) -> bool:
    return bool(_readings(text))


def numbers(cells: Sequence[str], mark: str | None, error: Callable[[int, str], InputError]) -> list[float]:
    """Like `scores`, with NaN for a blank."""
    texts = [text for text in dict.fromkeys(cells) if not is_blank(text)]
    found = scores(texts, mark, lambda k, cause: error(cells.index(texts[k]), cause), "entry")
    if not all(map(math.isfinite, found)):
        raise error(cells.index(texts[[*map(math.isfinite, found)].index(False)]), "the entry is too large")
    known = dict(zip(texts, found, strict=True))
    return [known.get(text, math.nan) for text in cells]


def scores(
    cells: Sequence[str], mark: str | None, error: Callable[[int, str], InputError], what: str = "score"
) -> list[float]:
    """Read a column of scores, with decimal points or commas and thousands separators.

    1,250 and 1.250 can each be read in two ways. The column's other cells decide. Where they do not,
    the separator is a decimal mark if it is ``mark``, the one to expect in this file, and else an error.
    """
    readings = {text: _readings(text) for text in dict.fromkeys(cells)}
    seen = {next(iter(found)) for found in readings.values() if len(found) == 1}
    values = {}
    for text, found in readings.items():
        if not found:
            cause = f"the {what} {show(text)} is not a number" if text else f"the {what} is missing"
            raise error(cells.index(text), cause)
        if len(set(found.values())) == 1:
            values[text] = next(iter(found.values()))
        elif len(seen) == 1:
            values[text] = found[next(iter(seen))]
        elif mark and mark in text and not seen:
            values[text] = found[mark]
        else:
            low, high = sorted(found.values())
            raise error(
                cells.index(text),
                f"the {what} {show(text)} could mean {spell(low)} or {spell(high)}: "
                f"write {text}0 for the first, or {spell(high)} for the second",
            )
    return [values[text] for text in cells]
