"""What the [[sets]] tables of every kind of study have in common: names, rules and sizes."""

import re
from collections.abc import Callable, Iterable
from typing import Protocol, TypeVar

from kepsolve.pool import MAX_VERTICES
from kepsolve.rules import VALUE_KINDS, Rules
from pipeline.studies.section import Section

RULE_KEYS = ("max_cycle", "max_chain", "agent_value", "social_value", "shared_chains")


class Named(Protocol):
    @property
    def name(self) -> str: ...


Set = TypeVar("Set", bound=Named)


def read_sets(top: Section, sets_of: Callable[[Section], Iterable[Set]]) -> tuple[Set, ...]:
    """The sets of all the tables. There is at least one, and no two share a name."""
    sets: dict[str, Set] = {}
    for group in top.sections("sets", inherit=True):
        for one in sets_of(group):
            # Names become file names, and some file systems ignore case.
            if sets.setdefault(one.name.casefold(), one) is not one:
                raise group.error("prefix", f"is needed, or a repeat must go: two sets are called {one.name}")
    if not sets:
        raise top.error("sets", "is missing: a study needs at least one [[sets]]")
    return tuple(sets.values())


def set_name(group: Section, *parts: str) -> str:
    """The table's prefix and these parts, as a name that is safe for a file."""
    name = "-".join(filter(None, [group.text("prefix", ""), *parts]))
    name = re.sub(r"[^\w+.-]+", "_", name).lstrip(".-")
    if not 0 < len(name.encode()) <= 200:
        raise group.error("prefix", f"and the names of the sizes must give a short name, not {name!r}")
    return name


def read_rules(group: Section, agent_value: str = "count") -> Rules:
    """The caller reads ``agent_value``, of which some kinds of study take a list."""
    return Rules(
        max_cycle=group.integer("max_cycle", 3, most=MAX_VERTICES),
        max_chain=group.integer("max_chain", 3, most=MAX_VERTICES),
        agent_value=agent_value,
        social_value=group.text("social_value", "count", VALUE_KINDS),
        shared_chains=group.flag("shared_chains", False),
    )


def splits(group: Section) -> list[tuple[str, tuple[int, ...]]]:
    """The key ``sizes``: a list of "PAIRSxAGENTS" and of lists of sizes, or a table that names them."""
    given = group.get("sizes")
    if not isinstance(given, dict | list):
        given = [given]
    entries = list(given.items()) if isinstance(given, dict) else [("", entry) for entry in given]
    found = []
    for name, entry in entries:
        if isinstance(entry, str) and (match := re.fullmatch(r"([0-9]{1,5})x([0-9]{1,5})", entry)):
            sizes, label = [int(match[1])] * int(match[2]), entry
        elif isinstance(entry, list) and all(type(size) is int for size in entry):
            sizes, label = entry, "+".join(map(str, entry))
        else:
            raise group.error("sizes", f'must look like ["10x4", [50, 25, 25]], but holds {entry!r}')
        if not sizes or min(sizes) < 1 or sum(sizes) > MAX_VERTICES or not name.isprintable():
            cause = (
                f"needs 1 or more vertices an agent, and {MAX_VERTICES:,} at most in all: {name or entry!r}"
            )
            raise group.error("sizes", cause)
        if group.integer("ndds", 0) >= sum(sizes):
            cause = f"must be below the {sum(sizes)} vertices of {name or label}, which include them"
            raise group.error("ndds", cause)
        found.append((name or label, tuple(sizes)))
    return found
