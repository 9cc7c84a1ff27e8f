"""Ids, flags and numbers, as people and programs spell them."""

import re
import unicodedata
from collections.abc import Callable, Sequence

from kepsolve.errors import InputError
from kepsolve.support.text import show

_YES = {"true", "t", "yes", "y", "1", "1.0", "x", "ja", "oui", "si", "sí", "wahr", "waar", "vrai"}
_NO = {"false", "f", "no", "n", "0", "0.0", "", "nein", "nee", "non", "falsch", "onwaar", "faux"}

_PLAIN = re.compile(r"[+-]?([0-9]+(\.[0-9]*)?|\.[0-9]+)([eE][+-]?[0-9]+)?")
_GROUPED = re.compile(r"[+-]?[1-9][0-9]{0,2}([, '’])[0-9]{3}(\1[0-9]{3})*(\.[0-9]*)?")
_SWAP_MARKS = str.maketrans(",.", ".,")


def clean(text: str) -> str:
    """Trim what cannot be seen, and spell each accented letter in one way."""
    if text.isascii():
        return text.strip()
    text = re.sub("[\u00a0\u202f\u2009]", " ", re.sub("[\u200b\u200e\u200f\u2060\ufeff]", "", text))
    return unicodedata.normalize("NFC", text).strip()


def keyword(text: str) -> str:
    """A header or a key without its case, spacing, punctuation or a remark in brackets."""
    return re.sub(r"[\W_]+", "", re.sub(r"(?<=.)[(\[][^()\[\]]*[)\]]\s*$", "", text)).casefold()


def flag(text: str) -> bool | None:
    """Yes or no in its common spellings, or None for anything else."""
    word = text.strip().casefold()
    return True if word in _YES else False if word in _NO else None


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
    found = {}
    for mark, spelling in ((".", text), (",", text.translate(_SWAP_MARKS))):
        grouped = _GROUPED.fullmatch(spelling)
        value = number(spelling.replace(grouped[1], "") if grouped else spelling)
        if value is not None:
            found[mark] = value
    return found


def scores(cells: Sequence[str], mark: str | None, error: Callable[[int, str], InputError]) -> list[float]:
    """Read a column of scores, with decimal points or commas and thousands separators.

    1,250 and 1.250 can each be read in two ways. The column's other cells decide. Where they do not,
    the separator is a decimal mark if it is ``mark``, the one to expect in this file, and else an error.
    """
    readings = {text: _readings(text) for text in dict.fromkeys(cells)}
    seen = {next(iter(found)) for found in readings.values() if len(found) == 1}
    values = {}
    for text, found in readings.items():
        if not found:
            cause = f"the score {show(text)} is not a number" if text else "the score is missing"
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
                f"the score {show(text)} could mean {spell(low)} or {spell(high)}: "
                f"write {text}0 for the first, or {spell(high)} for the second",
            )
    return [values[text] for text in cells]
