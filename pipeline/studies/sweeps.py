"""Sweeps: a list in place of one value gives a set for each, on the same pools."""

import math
from collections.abc import Iterator, Mapping
from copy import copy
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any

from kepsolve.support.settings import Section

MAX_COMBINATIONS = 1_000

# How a key shows in a set's name, before its value. Any other shows as itself.
SHORT = {"max_cycle": "K", "max_chain": "L"}


@dataclass(frozen=True)
class Sweep:
    """Where a set stands in the sweeps of its table."""

    table: str = ""
    """Tells the [[sets]] tables of a study apart."""
    values: tuple[tuple[str, str], ...] = ()
    """Each key that has a list, with this set's value in words."""

    def without(self, key: str) -> "Sweep":
        return Sweep(self.table, tuple(entry for entry in self.values if entry[0] != key))

    @property
    def suffix(self) -> str:
        return "-".join(SHORT.get(key, f"{key}_") + value for key, value in self.values)


def variants(group: Section, keys: tuple[str, ...]) -> Iterator[tuple[Section, Sweep]]:
    """The table once for each combination of the values that it lists for these keys."""
    lists = {key: group.get(key) for key in keys if key in group and _is_swept(key, group.get(key))}
    for key, values in lists.items():
        if not values:
            raise group.error(key, "must not be empty")
    if math.prod(map(len, lists.values())) > MAX_COMBINATIONS:
        raise group.error(" and ".join(lists), f"must give at most {MAX_COMBINATIONS:,} combinations")
    for values in product(*lists.values()):
        chosen = dict(zip(lists, values, strict=True))
        words = tuple((key, _words(key, value)) for key, value in chosen.items())
        yield _holding(group, chosen), Sweep(group.place, words)


def _is_swept(key: str, value: object) -> bool:
    # A plain list of objectives is one ranking.
    return isinstance(value, list) and (key != "objectives" or any(isinstance(item, list) for item in value))


def _words(key: str, value: object) -> str:
    if isinstance(value, list):
        return "+".join(map(str, value))
    if isinstance(value, bool):
        return str(value).lower()
    return Path(str(value)).stem if key == "rules" else str(value)


def _holding(section: Section, chosen: Mapping[str, Any]) -> Section:
    """Each value takes the place of its list, so that a message about it names the right table."""
    changed = copy(section)
    changed.data = {key: chosen.get(key, value) for key, value in section.data.items()}
    changed.parent = section.parent and _holding(section.parent, chosen)
    return changed
