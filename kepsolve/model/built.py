"""The arguments of `Pool.build`, with every name as text."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from datetime import date
from decimal import Decimal
from numbers import Real
from typing import Any, cast

import numpy as np

from kepsolve.errors import InputError
from kepsolve.model.details import Attribute, Attributes, Details
from kepsolve.support.arguments import as_items, as_list, as_name, wrong
from kepsolve.support.arrays import Flags, Floats
from kepsolve.support.text import clean, show


def _id(value: Any) -> str:
    return value if type(value) is str else as_name("an id", value)


def names(given: Any) -> list[str]:
    listed = given.keys() if isinstance(given, dict) else given
    return [_id(each) for each in as_list("ndds", listed, "a list of ids")]


def owners(given: Any) -> dict[str, str]:
    entries = as_items("owners", given, 'a dict from id to agent, such as {"a": "north"}')
    found = {_id(key): as_name("an agent", agent) for key, agent in entries}
    if len(found) < len(entries):
        raise InputError("owners holds an id twice, perhaps as a number and as text")
    return found


def arcs(given: Any) -> Iterator[tuple[str, str, float]]:
    for arc in as_list("arcs", given, 'a list such as [("a", "b"), ("b", "a", 2.5)]'):
        try:
            parts = () if isinstance(arc, str) else tuple(arc)
            tail, head, score = (*parts, 1) if len(parts) == 2 else parts
            score = float(score)
        except (TypeError, ValueError, OverflowError):
            raise wrong("an arc", arc, "(giving id, receiving id), perhaps followed by a score") from None
        yield _id(tail), _id(head), score


def donors(given: Any) -> dict[tuple[str, str], str]:
    wanted = 'a dict from the two ids of an arc to a donor, such as {("a", "b"): "a2"}'
    entries = as_items("donors", given, wanted)
    if not all(isinstance(key, tuple) and len(key) == 2 for key, _ in entries):
        raise InputError(f"donors must be {wanted}")
    return {(_id(tail), _id(head)): as_name("a donor", donor) for (tail, head), donor in entries}


def _is_blank(value: Any) -> bool:
    return value is None or (isinstance(value, Real) and value != value)  # NaN differs from itself.


def _number(what: str, value: Any, wanted: str) -> float:
    if not isinstance(value, Real | Decimal | np.bool_) or not -1e300 < cast(float, value) < 1e300:
        raise wrong(what, value, wanted)
    return float(value)


def _tables(
    what: str, given: Any, example: str, taken: Iterable[str] = ()
) -> dict[str, list[tuple[Any, Any]]]:
    """For each name, the entries that are not blank."""
    wanted, found, folded = f"a dict of dicts, such as {example}", {}, set(taken)
    for name, table in [] if given is None else as_items(what, given, wanted):
        if not isinstance(name, str) or not name or clean(name) != name:
            raise wrong(f"a name in {what}", name, "text with no space around it")
        if name.casefold() in folded:
            raise InputError(f"{what} has {show(name)}, a name that is taken: choose another")
        folded.add(name.casefold())
        found[name] = [entry for entry in as_items(what, table, wanted) if not _is_blank(entry[1])]
    return found


def _columns(given: Any, arcs: Sequence[tuple[str, str]]) -> dict[str, Floats]:
    place, found = {ends: a for a, ends in enumerate(arcs)}, {}
    for name, entries in _tables("columns", given, '{"risk": {("a", "b"): 0.3}}', ("score", "count")).items():
        found[name] = np.full(len(arcs), np.nan)
        for key, value in entries:
            if not isinstance(key, tuple) or (ends := tuple(map(_id, key))) not in place:
                raise InputError(f"the column {show(name)} has an entry for {show(key)}, which is no arc")
            found[name][place[ends[0], ends[1]]] = _number(f"{show(name)} of {show(key)}", value, "a number")
    return found


def _attribute(name: str, person: str, value: Any) -> Attribute:
    what = f"{show(name)} of {show(person)}"
    if isinstance(value, str | date) and name not in ("age", "cpra"):
        return str(value) if isinstance(value, str) else value.isoformat()[:10]
    number = _number(what, value, "a number" if name in ("age", "cpra") else "a number, text or a date")
    if name == "cpra" and not 0 <= number <= 1:
        raise wrong(what, number, "a fraction from 0 to 1")
    return number


def _attributes(person: str, given: Any, people: Sequence[str | None]) -> Attributes:
    """One entry for each of these people. None stands for nobody."""
    what, known, found = f"{person}_attributes", set(people), {}
    for name, entries in _tables(what, given, '{"age": {"a": 54}}').items():
        values = {_id(key): _attribute(name, key, value) for key, value in entries}
        if strangers := values.keys() - known:
            raise InputError(
                f"{what} has {show(name)} for {show(min(strangers))}, who is no {person} of the pool"
            )
        if len(set(map(type, values.values()))) > 1:
            raise InputError(f"{what} has both numbers and text for {show(name)}")
        found[name] = tuple(None if each is None else values.get(each) for each in people)
    return found


def with_facts(
    details: Details, ids: Sequence[str], ndd: Flags, columns: Any, of_donors: Any, of_recipients: Any
) -> Details:
    """The details of a pool just built, with further columns and the people's attributes."""
    arcs = [(ids[u], ids[v]) for u, v in zip(details.tail.tolist(), details.head.tolist(), strict=True)]
    recipients = [None if is_ndd else name for name, is_ndd in zip(ids, ndd, strict=True)]
    return replace(
        details,
        columns={**details.columns, **_columns(columns, arcs)},
        donor_attributes=_attributes("donor", of_donors, details.donor_ids),
        recipient_attributes=_attributes("recipient", of_recipients, recipients),
    )
