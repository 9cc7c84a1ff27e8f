"""Shared by kep_solver's formats, which list donors, each with a recipient and matches.

A vertex is a recipient with all its donors, and has the recipient's id. A non-directed donor keeps its
own id, unless a recipient has it too.
"""

import math
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from functools import cache
from typing import Any

from kepsolve.formats.common import attributes, compatibility, exclusions, values
from kepsolve.formats.common.draft import Arcs, Claim, Draft
from kepsolve.formats.common.headers import AGENT_WORDS
from kepsolve.formats.common.source import Source
from kepsolve.formats.tables import implied_roles
from kepsolve.support.text import show

Record = dict[str, Any]

# The versions and syntaxes differ in their keys, but no key has two meanings.
_PAIRED = ("sources", "pairedrecipients", "recipients")
_MATCHES = ("matches", "outgoingtransplants")
_RECIPIENT = ("recipient", "recipientid")
_KNOWN = (*_PAIRED, *_MATCHES, "altruistic")
_TOP = ("schema", "data", "donors", "recipients")
_DYNAMIC = ("arrival", "departure", "temporarydepartures")
_FRAME = ("id", "properties")

# The keys that cannot name a further column.
MATCH_KEYS = (*_RECIPIENT, "score")


@dataclass
class _Donor:
    id: str
    recipient: str | None
    record: Record
    former: str | None = None
    """For a bridge donor, the recipient that it was paired with."""

    @property
    def place(self) -> str:
        return f"donor {show(self.id)}"


@dataclass
class _Person:
    role: attributes.Person
    id: str
    vertex: str
    record: Record

    @property
    def place(self) -> str:
        return f"{self.role} {show(self.id)}"


class _Reader:
    """Takes typed values out of a document, or says which part of it is amiss."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self.usage = source.usage(None, [])
        self.spelling: dict[str, str] = {}
        self.keyword = cache(self._keyword)
        self.marks_bridge = cache(implied_roles.marks_bridge)
        self.misspelled = cache(lambda key: get_close_matches(key, _KNOWN, n=1, cutoff=0.85))

    def _keyword(self, key: str) -> str:
        word = values.keyword(key)
        self.spelling.setdefault(word, self.name(key, "a key", None) if word else "")
        return word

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
        if (text := values.as_id(value)) is None:
            raise self.source.error(f"{what} must be text or a whole number, but is {_kind(value)}", place)
        name = values.clean(text)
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
        facts = record | self.record(record.get("properties") or {}, place)
        if any(self.marks_bridge(key, str(value)) for key, value in facts.items() if key not in _KNOWN):
            return _Donor(name, None, record, former=paired[0] if paired else "")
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

    def role_of(self, title: str, roles: Collection[str]) -> str | None:
        """Which of these roles the user gave to this key, if any."""
        layout = self.source.layout
        layout.seen.append(title)
        for role in roles:
            if role in layout.header and values.keyword(str(layout.header[role])) == values.keyword(title):
                layout.applied.add(role)
                return role
        return None

    def judge(
        self, title: str, entries: Sequence[object], place: Callable[[int], str], *, of_people: bool
    ) -> exclusions.Ruling | None:
        """What a key rules out, given its value in each match or for each person."""
        role = self.role_of(title, ["status"] if of_people else compatibility.KIND_OF_ROLE)
        cells = [values.clean(str(x)) if isinstance(x, str | int | float) else None for x in entries]
        return exclusions.judge(
            title, cells, role, lambda cause, k: self.source.warn(cause, place(k)), of_people=of_people
        )

    def note(self, key: str, role: str | None = None, *, kept: bool = False) -> None:
        """Enter a key in the account of what was read. Without a role, it is ignored."""
        title = self.spelling[key]
        if role is None:
            self.usage.seen.append(title)
        else:
            (self.usage.kept if kept else self.usage.used)[title] = role


def _kind(value: object) -> str:
    if isinstance(value, dict | list):
        return "a list" if isinstance(value, list) else "a set of keys"
    return "missing" if value is None else show(value)


def read_donors(source: Source, document: object, newest: int) -> Draft:
    """The pool in a parsed document whose schema is at most ``newest``."""
    reader, draft = _Reader(source), Draft(source, lists_donors=True)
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
    draft.check_counts(len(recipients), donors=len(listed))
    donors = [reader.donor(name, record) for name, record in listed.items()]
    draft.pair_of = {donor.id: donor.recipient for donor in donors if donor.recipient is not None}
    draft.bridges = {donor.id: donor.former for donor in donors if donor.former is not None}
    arcs = _arcs(reader, draft, donors)
    draft.arcs.append(arcs)
    draft.add_vertices([*recipients, *draft.pair_of.values(), *arcs.recipients], False)
    draft.warn_of_lone_recipients(arcs.recipients)
    draft.add_ndds([donor.id for donor in donors if donor.recipient is None])
    for key in sorted(top.keys() - _TOP):
        reader.note(key)
    records = (*recipients.values(), *listed.values())
    if top.get("failingtransplants") or any(record.keys() & _DYNAMIC for record in records):
        source.warn("arrivals, departures and failing transplants are not used: everyone is in the pool")
    people = [_Person("recipient", name, name, record) for name, record in recipients.items()]
    people += [_Person("donor", name, draft.pair_of[name], record) for name, record in listed.items()]
    _describe(reader, draft, people, percent=schema != "1")
    return draft


def _arcs(reader: _Reader, draft: Draft, donors: list[_Donor]) -> Arcs:
    givers: list[str] = []
    heads: list[str] = []
    scores: list[object] = []
    further: dict[str, dict[int, object]] = {}
    titles: dict[str, str] = {}  # A person's key may be the same word in another spelling.
    for donor in donors:
        place = donor.place
        items = reader.items(donor.record, _MATCHES, place)
        draft.check_counts(arcs=len(heads) + len(items), place=place)
        for item in items:
            match = reader.record(item, place)
            head = reader.name(reader.one_of(match, _RECIPIENT, place), "the recipient of a match", place)
            if len(match) > 2 or "score" not in match:
                keys = [key for key in match if key not in MATCH_KEYS]
                if not titles.keys() >= set(keys):
                    titles = {key: values.clean(str(x)) for key, x in zip(match, item, strict=True)} | titles
                for key in keys:
                    further.setdefault(key, {})[len(heads)] = match[key]
            scores.append(match.get("score"))
            givers.append(donor.id)
            heads.append(head)
    reader.source.check_cells(len(heads), len(further))
    places = {donor.id: donor.place for donor in donors}
    reasons: dict[int, str] = {}
    for key, entries in list(further.items()):
        cells = [entries.get(arc) for arc in range(len(heads))]
        if ruling := reader.judge(titles[key], cells, lambda arc: places[givers[arc]], of_people=False):
            reasons = ruling.reasons | reasons
            for arc, verdict in ruling.undecided.items():
                draft.exclusions.undecided.setdefault((givers[arc], heads[arc]), verdict)
            if not ruling.numeric:
                reader.note(key, "compatible")
                del further[key]
    for arc, reason in sorted(reasons.items()):
        draft.exclusions.add_match(givers[arc], heads[arc], reason)
    kept = [arc for arc in range(len(heads)) if arc not in reasons]
    columns = {"score": [reader.score(scores[arc], places[givers[arc]]) for arc in kept]}
    for key, entries in further.items():
        numbers = {arc: _number(x) for arc, x in entries.items() if x is not None and arc not in reasons}
        if key and numbers and None not in numbers.values():
            columns[titles[key]] = [_or_blank(numbers.get(arc)) for arc in kept]
        reader.note(key, titles[key] if titles[key] in columns else None, kept=True)
    tails = [givers[arc] for arc in kept]
    return Arcs(tails, [heads[arc] for arc in kept], columns, lambda arc: places[tails[arc]])


def _or_blank(number: float | None) -> float:
    return math.nan if number is None else number


def _number(value: object) -> float | None:
    number = values.number(str(value).strip()) if isinstance(value, str | int | float) else None
    return number if number is not None and math.isfinite(number) else None


def _describe(reader: _Reader, draft: Draft, people: list[_Person], percent: bool) -> None:
    """Take the owners and the attributes that people have, among their properties or beside them."""
    facts = []
    for person in people:
        frame = (*_FRAME, *_DYNAMIC, *(_KNOWN if person.role == "donor" else ()))
        own = {key: value for key, value in person.record.items() if key not in frame}
        facts.append(own | reader.record(person.record.get("properties") or {}, person.place))
        for key in person.record.keys() & _DYNAMIC:
            reader.note(key)
    present = [key for key in dict.fromkeys(key for record in facts for key in record) if key]
    reader.source.check_cells(len(people), len(present))
    stated = [key for key in present if reader.role_of(reader.spelling[key], ["agent"])]
    keys = stated or [key for key in ("agent", *AGENT_WORDS) if key in present]
    for key in present:
        entries = [record.get(key) for record in facts]
        ruling = reader.judge(reader.spelling[key], entries, lambda k: people[k].place, of_people=True)
        for k, reason in ruling.reasons.items() if ruling else ():
            out = draft.exclusions.donors if people[k].role == "donor" else draft.exclusions.vertices
            out.setdefault(people[k].id, reason)
    name_of = cache(attributes.name_of)
    for person, record in zip(people, facts, strict=True):
        for key, value in record.items():
            if key in keys[:1] or value is None:
                continue
            if not key or isinstance(value, dict | list):
                reader.note(key)
                continue
            name = name_of(reader.spelling[key])
            text = str(value).lower() if isinstance(value, bool) else str(value)
            # From schema 2 on, the format's own cPRA is in per cent, however small it is.
            unit = (
                "%"
                if percent and key == "cpra" and key in person.record and _number(text) is not None
                else ""
            )
            entry = reader.name(text, f"the {name}", person.place) + unit if values.clean(text) else None
            draft.about[person.role].add(
                name, person.id, _number(value) if type(value) is float and not unit else entry
            )
            reader.note(key, name, kept=True)

    def claims() -> list[Claim]:
        if not keys:
            return []
        reader.note(keys[0], "agent")
        if keys[0] != "agent" and not stated:
            others = f", not {' or '.join(map(repr, keys[1:]))}" if keys[1:] else ""
            others += f" (--header agent={keys[1]} takes that)" if keys[1:] else ""
            reader.source.warn(f"the owners are taken from the property {keys[0]!r}{others}")
        return [
            Claim(
                p.vertex,
                reader.name(record[keys[0]], f"the {keys[0]}", p.place),
                None,
                reader.source,
                p.place,
            )
            for p, record in zip(people, facts, strict=True)
            if record.get(keys[0]) is not None
        ]

    if keys:
        reader.note(keys[0])
    draft.claims = claims
