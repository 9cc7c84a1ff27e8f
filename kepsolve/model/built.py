"""The arguments of `Pool.build`, with every name as text."""

from collections.abc import Iterator
from typing import Any

from kepsolve.errors import InputError
from kepsolve.support.arguments import as_items, as_list, as_name, wrong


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
