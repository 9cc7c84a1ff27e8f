"""The attributes of donors and recipients: one name for each, and one type for each name."""

import math
import re
from collections.abc import Mapping, Sequence
from typing import Literal

from kepsolve.formats.common import values
from kepsolve.formats.common.headers import A_DONOR, A_RECIPIENT
from kepsolve.formats.common.source import Source
from kepsolve.model.details import Attribute, Attributes
from kepsolve.support.text import counted, show

Person = Literal["donor", "recipient"]

KNOWN = {
    "age": "d?age(?:inyears|years)?",
    "blood_group": "(?:abo)?blood(?:group|type)?|abo(?:group|type)?|bg",
    "cpra": "[cv]?pra(?:percent|pct)?|crf",
}
_PEOPLE: dict[Person, str] = {"donor": A_DONOR, "recipient": A_RECIPIENT}
_LIMITS = {"age": 150, "cpra": 100}


def name_of(key: str) -> str:
    """Our name for an attribute that we know, and else the file's own."""
    word = values.keyword(key)
    return next((name for name, pattern in KNOWN.items() if re.fullmatch(pattern, word)), key)


def whose(header: str) -> tuple[Person | None, str]:
    """The person whom a column describes, if its header tells, and the attribute's name."""
    word = values.keyword(header)
    for person, pattern in _PEOPLE.items():
        if found := re.fullmatch(f"{pattern}(.+)|(.+?)(?:of)?{pattern}", word):
            if (name := name_of(found[1] or found[2])) in KNOWN:
                return person, name
            if found[1]:
                return person, header
    name = name_of(header)
    return "recipient" if name == "cpra" else None, name


class Register:
    """What the files say of each donor, or of each recipient."""

    def __init__(self, source: Source, person: Person) -> None:
        self._source, self._person = source, person
        self._stated: dict[str, dict[str, set[str | float]]] = {}

    def add(self, attribute: str, person: str, value: Attribute) -> None:
        if value is not None and value != "":
            self._stated.setdefault(attribute, {}).setdefault(person, set()).add(value)

    def of(self, people: Sequence[str | None]) -> Attributes:
        """One entry for each of these people. None stands for nobody."""
        self._source.check_cells(len(people), len(self._stated))
        order = [*(name for name in KNOWN if name in self._stated), *sorted(self._stated.keys() - KNOWN)]
        settled = {name: self._settled(name, self._stated[name]) for name in order}
        entries = {name: tuple(known.get(person) for person in people) for name, known in settled.items()}
        return {name: entry for name, entry in entries.items() if entry.count(None) < len(entry)}

    def _settled(self, name: str, stated: Mapping[str, set[str | float]]) -> dict[str | None, Attribute]:
        typed = _typed(name, set().union(*stated.values()))
        known: dict[str | None, Attribute] = {}
        faults = []
        for person, given in stated.items():
            meant = {typed[value] for value in given if value in typed} - {None}
            if wrong := given - typed.keys():
                faults.append(f"{show(person)} has {show(min(map(_text, wrong)))}, which cannot be")
            elif len(meant) > 1:
                faults.append(f"{show(person)} has {' and '.join(sorted(show(_text(v)) for v in meant)[:2])}")
            elif meant:
                known[person] = meant.pop()
        if faults:
            self._source.warn(
                f"the {name} of {counted(len(faults), self._person)} is left unknown: {faults[0]}"
            )
        return known


def _text(value: Attribute) -> str:
    return values.spell(value) if isinstance(value, float) else str(value)


def _number(value: str | float) -> float | None:
    number = value if isinstance(value, float) else values.number(value)
    return number if number is not None and math.isfinite(number) else None


def _typed(name: str, given: set[str | float]) -> dict[str | float, Attribute]:
    """What each value means. One that this attribute cannot have is absent."""
    blank: dict[str | float, Attribute] = {value: None for value in given if values.is_blank(_text(value))}
    filled = given - blank.keys()
    if name == "blood_group":
        return blank | {value: re.sub(r"^0(?=$|[ +-])", "O", _text(value).upper()) for value in filled}
    if name in _LIMITS:
        return blank | _quantities(name, filled)
    numbers = {value: _number(value) for value in filled if not values.is_code(value)}
    if filled and len(numbers) == len(filled) and None not in numbers.values():
        return blank | numbers
    return {value: _text(value) for value in given}


def _quantities(name: str, given: set[str | float]) -> dict[str | float, Attribute]:
    """Ages, or cPRAs as fractions. These are per cent where one is above 1, or where they say so."""
    marked = {value for value in given if name == "cpra" and _text(value).endswith("%")}
    read = {v: _number(_text(v).rstrip("% " if v in marked else "").replace(",", ".")) for v in given}
    numbers = {value: x for value, x in read.items() if x is not None and 0 <= x <= _LIMITS[name]}
    if name == "cpra":
        per_cent = any(x > 1 for value, x in numbers.items() if value not in marked)
        # Rounding lets a fraction survive a file that holds it in per cent.
        return {v: round(x / 100 if per_cent or v in marked else x, 12) for v, x in numbers.items()}
    return dict(numbers)
