"""A user's values and our own counts, as they go into messages."""

import re
import unicodedata
from collections.abc import Collection, Sequence
from difflib import get_close_matches

from kepsolve.errors import InputError


def show(value: object) -> str:
    """A user's value for a message: quoted, short, and free of control characters."""
    text = repr(value)
    return text if len(text) <= 60 else f"{text[:57]}..."


def printable(value: object) -> str:
    """A path, or a library's message, as one line that cannot steer a terminal."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in str(value))


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def listed(names: Sequence[str]) -> str:
    """Such as "A, B and C"."""
    return " and ".join(filter(None, (", ".join(names[:-1]), *names[-1:])))


def check_choice(name: str, value: object, choices: Collection[str]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{name} must be one of {', '.join(choices)}, not {value!r}")


def clean(text: str) -> str:
    """Trim what cannot be seen, and spell each accented letter in one way."""
    if text.isascii():
        return text.strip()
    text = re.sub("[\u00a0\u202f\u2009]", " ", re.sub("[\u200b\u200e\u200f\u2060\ufeff]", "", text))
    return unicodedata.normalize("NFC", text).strip()


def nearest(name: str, known: Collection[str]) -> str:
    """A sentence that offers the known name most like a mistyped one, or else lists them."""
    folded = {each.casefold(): each for each in known}
    close = get_close_matches(name[:200].casefold(), folded, n=1, cutoff=0 if len(known) > 20 else 0.5)
    if close:
        return f"Did you mean {show(folded[close[0]])}?"
    return f"The choices are {printable(', '.join(sorted(known)))}." if known else "There is none."


def unfenced(text: str) -> str:
    """A file without the code fence that it was copied with. Its lines keep their numbers."""
    if (fence := re.match(r"\s*```\w* *(?=\n)", text)) and text.rstrip().endswith("\n```"):
        return "\n" * fence[0].count("\n") + text.rstrip()[fence.end() : -3]
    return text
