"""Shared by kep_solver's formats, which list donors, each with a recipient and matches.

A vertex is a recipient with all its donors, and has the recipient's id. A non-directed donor keeps its
own id, unless a recipient has it too.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from difflib import get_close_matches
from functools import cache
from typing import Any

from kepsolve.formats import values
from kepsolve.formats.draft import Claim, Draft
from kepsolve.formats.owners import AGENT_WORDS
from kepsolve.formats.source import Source
from kepsolve.model.pool import id_order
from kepsolve.support.text import counted, show

Record = dict[str, Any]

# The versions and syntaxes differ in their keys, but no key has two meanings.
_PAIRED = ("sources", "pairedrecipients", "recipients")
_MATCHES = ("matches", "outgoingtransplants")
_RECIPIENT = ("recipient", "recipientid")
_KNOWN = (*_PAIRED, *_MATCHES, "altruistic")


@dataclass
class _Donor:
    id: str
    recipient: str | None
    record: Record

    @property
    def place(self) -> str:
        return f"donor {show(self.id)}"


class _Reader:
    """Takes typed values out of a document, or says which part of it is amiss."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self.keyword = cache(values.keyword)
        self.misspelled = cache(lambda key: get_close_matches(key, _KNOWN, n=1, cutoff=0.85))

    def record(self, value: object, place: str | None) -> Record:
        if not isinstance(value, dict):
            raise self.source.error(f"expected keys with values, but found {_kind(value)}", place)
        record = {self.keyword(key): item for key, item in value.items()}
        if len(record) < len(value):
            raise self.source.error("two keys differ only in case or spacing", place)
        return record

    def one_of(self, record: Record, keys: tuple[str, ...], place: str | None) -> Any:
        given = [key for key in keys if record.get(key) is not None]
        if len(given) > 1:
            raise self.source.error(f"{' and '.join(given)} mean the same: keep one of them", place)
        return record[given[0]] if given else None

    def items(self, record: Record, keys: tuple[str, ...], place: str) -> list[Any]:
        value = self.one_of(record, keys, place)
        return value if isinstance(value, list) else [] if value in (None, "") else [value]

    def name(self, value: object, what: str, place: str | None) -> str:
        if isinstance(value, float) and value.is_integer():
            value = int(value)
        if isinstance(value, bool) or not isinstance(value, str | int):
            raise self.source.error(f"{what} must be text or a whole number, but is {_kind(value)}", place)
        name = values.clean(str(value))
        if not name or (not name.isprintable() and any(c == "\0" or "\ud800" <= c <= "\udfff" for c in name)):
            raise self.source.error(f"{what} cannot be {show(value)}", place)
        return name

    def score(self, value: object, place: str) -> float:
        if isinstance(value, str):
            return values.scores([value.strip()], ".", lambda _, cause: self.source.error(cause, place))[0]
        if isinstance(value, bool) or not isinstance(value, int | float):
            raise self.source.error(f"the score of a match must be a number, but is {_kind(value)}", place)
        try:
            return float(value)
        except OverflowError:
            return math.inf

    def people(self, value: object, role: str) -> dict[str, Record]:
        """Donors or recipients by id, from a dict or a list."""
        if value is not None and not isinstance(value, dict | list):
            raise self.source.error(f"expected the {role}s, but found {_kind(value)}")
        found: dict[str, Record] = {}
        for key, item in value.items() if isinstance(value, dict) else enumerate(value or [], 1):
            place = f"{role} {show(key)}" if isinstance(key, str) else f"{role} number {key}"
            record = self.record({} if item is None else item, place)
            name = self.name(record.get("id", key if isinstance(key, str) else None), "the id", place)
            if name in found:
                raise self.source.error(f"the {role} {show(name)} is listed twice")
            found[name] = record
        return found

    def donor(self, name: str, record: Record) -> _Donor:
        place = f"donor {show(name)}"
        # Each of these keys is optional, so a slip in one would silently change the pool.
        for key in sorted(record.keys() - _KNOWN):
            if (meant := self.misspelled(key)) and meant[0] not in record:
                raise self.source.error(f"the key {show(key)} is unknown: is it {show(meant[0])}?", place)
        paired = [self.name(item, "a recipient's id", place) for item in self.items(record, _PAIRED, place)]
        stated = record.get("altruistic")
        altruistic = values.flag(str(stated)) if isinstance(stated, str | int | float) else None
        if stated is not None and altruistic is None:
            raise self.source.error(f"altruistic must be true or false, but is {_kind(stated)}", place)
        if len(set(paired)) > 1:
            raise self.source.error("a donor can be paired with one recipient only", place)
        if paired and altruistic:
            raise self.source.error("the donor is marked altruistic, yet is paired with a recipient", place)
        if not paired and altruistic is False:
            raise self.source.error("the donor is marked not altruistic, yet has no recipient", place)
        return _Donor(name, paired[0] if paired else None, record)

    def matches(self, donor: _Donor) -> Iterator[tuple[str, float]]:
        place = donor.place
        for item in self.items(donor.record, _MATCHES, place):
            match = self.record(item, place)
            recipient = self.name(self.one_of(match, _RECIPIENT, place), "the recipient of a match", place)
            yield recipient, self.score(match.get("score"), place)


def _kind(value: object) -> str:
    if isinstance(value, dict | list):
        return "a list" if isinstance(value, list) else "a set of keys"
    return "missing" if value is None else show(value)


def read_donors(source: Source, document: object, newest: int) -> Draft:
    """The pool in a parsed document whose schema is at most ``newest``."""
    reader, draft = _Reader(source), Draft(source)
    top = reader.record(document, None)
    if "data" not in top and "donors" not in top:
        raise source.error("this is no pool in kep_solver's layout: it has neither 'data' nor 'donors'")
    schema = reader.name(top.get("schema", 1), "the schema", None)
    if not 1 <= (values.whole(schema) or 0) <= newest:
        raise source.error(
            f"the schema is {show(schema)}, but the newest that this kepsolve reads is {newest}"
        )
    recipients = reader.people(top.get("recipients"), "recipient")
    listed = reader.people(reader.one_of(top, ("data", "donors"), None), "donor")
    # In id order, so that of two donors with one score the same one gives, however the file is sorted.
    donors = [reader.donor(name, listed[name]) for name in sorted(listed, key=id_order)]
    paired = {donor.recipient for donor in donors if donor.recipient is not None}
    draft.add_vertices([*recipients, *paired], False)
    matches = {donor.id: _scores(reader, draft, donor) for donor in donors}
    wanted = {recipient for scores in matches.values() for recipient in scores}
    draft.add_vertices(wanted, False)
    if alone := sorted(wanted - paired, key=id_order):
        source.warn(
            f"no donor is paired with {counted(len(alone), 'matched recipient')}, such as {show(alone[0])}; "
            "such a recipient can only end a chain"
        )
    if any("arrival" in record for record in (*recipients.values(), *listed.values())):
        source.warn("arrivals, departures and failing transplants are not used: everyone is in the pool")
    vertex = _vertices(draft, donors)
    _add_best_arcs(draft, donors, vertex, matches)
    people = [(name, f"recipient {show(name)}", record) for name, record in recipients.items()]
    people += [(vertex[donor.id], donor.place, donor.record) for donor in donors]
    draft.claims = lambda: _claims(reader, people)
    return draft


def _scores(reader: _Reader, draft: Draft, donor: _Donor) -> dict[str, float]:
    scores: dict[str, float] = {}
    for recipient, score in reader.matches(donor):
        if not (recipient == donor.recipient and score == 0):
            draft.check_score(donor.id, recipient, score, scores.get(recipient), donor.place)
        scores[recipient] = score
    return scores


def _vertices(draft: Draft, donors: list[_Donor]) -> dict[str, str]:
    """The vertex of each donor. Adds the non-directed donors to the draft."""
    vertex = {donor.id: donor.recipient or donor.id for donor in donors}
    ndds = [donor.id for donor in donors if donor.recipient is None]
    taken = {*draft.vertices, *ndds}
    clashing = [name for name in ndds if name in draft.vertices]
    for name in clashing:
        while vertex[name] in taken:
            vertex[name] = f"ndd{vertex[name]}"
        taken.add(vertex[name])
    if clashing:
        draft.source.warn(
            f"renamed {counted(len(clashing), 'non-directed donor')} with the id of a recipient: "
            f"{show(clashing[0])} is {show(vertex[clashing[0]])} in plans and in tables of owners"
        )
    draft.add_vertices((vertex[name] for name in ndds), True)
    return vertex


def _add_best_arcs(
    draft: Draft, donors: list[_Donor], vertex: dict[str, str], matches: dict[str, dict[str, float]]
) -> None:
    best: dict[tuple[str, str], tuple[float, str]] = {}
    for donor in donors:
        for recipient, score in matches[donor.id].items():
            ends = vertex[donor.id], recipient
            if ends not in best or score > best[ends][0]:
                best[ends] = score, donor.id
    for (tail, head), (score, _) in best.items():
        draft.add_arc(tail, head, score, None)
    if any(name != tail for (tail, _), (_, name) in best.items()):
        draft.donors = {ends: name for ends, (_, name) in best.items()}


def _claims(reader: _Reader, people: list[tuple[str, str, Record]]) -> list[Claim]:
    """The owners that recipients and donors name, among their properties or beside them."""
    facts = [
        (name, place, record | reader.record(record.get("properties") or {}, place))
        for name, place, record in people
    ]
    keys = [key for key in ("agent", *AGENT_WORDS) if any(key in record for _, _, record in facts)]
    if not keys:
        return []
    if keys[0] != "agent":
        others = f", not {' or '.join(map(repr, keys[1:]))}" if keys[1:] else ""
        reader.source.warn(f"the owners are taken from the property {keys[0]!r}{others}")
    return [
        Claim(name, reader.name(record[keys[0]], f"the {keys[0]}", place), None, reader.source, place)
        for name, place, record in facts
        if record.get(keys[0]) is not None
    ]
