"""Sets that are pooled in the findings and share a panel: those of one source, under the same rules."""

import hashlib
import json
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Protocol, TypeVar

from kepsolve.generators.profiles import PROFILES
from kepsolve.model.objectives import SCHEMES
from kepsolve.model.rules import Rules
from kepsolve.support.text import printable

from ...studies.solves.sets import InstanceSet

MOST_LISTED = 24


class OfSet(Protocol):
    @property
    def set(self) -> InstanceSet: ...


Item = TypeVar("Item", bound=OfSet)


def profile_name(origin: InstanceSet) -> str | None:
    """A built-in profile's name, or the name of the user's file without its folder."""
    return origin.profile if origin.profile in (None, *PROFILES) else Path(str(origin.profile)).name


def source_label(origin: InstanceSet) -> str:
    return printable(profile_name(origin) or origin.family)


def family_label(origin: InstanceSet) -> str:
    """The source, and each rule that is swept or is not the default."""
    rules, usual, swept = origin.rules, Rules(), dict(origin.sweep.values)
    stated = rules.to_dict()
    ranking = next(
        (name for name, own in SCHEMES.items() if tuple(own) == rules.objectives),
        " > ".join(rules.objectives),
    )
    notes = {
        f"K = {rules.max_cycle}": rules.max_cycle != usual.max_cycle or "max_cycle" in swept,
        f"L = {rules.max_chain}": rules.max_chain != usual.max_chain or "max_chain" in swept,
        f"agent {rules.agent_value}": rules.agent_value != usual.agent_value,
        f"social {ranking}": rules.objectives != usual.objectives,
        "shared chains": rules.shared_chains,
        f"max_agents = {rules.max_agents}": rules.max_agents is not None,
        **{
            _listed(key, stated[key]): True
            for key in ("forbid", "require", "exclude", "agents")
            if key in stated
        },
        f"ties {origin.ties or 'none'}": origin.ties is not None or "ties" in swept,
    }
    unusual = ", ".join(note for note, applies in notes.items() if applies)
    return source_label(origin) + (f" ({printable(unusual)})" if unusual else "")


def _listed(key: str, value: object) -> str:
    """Short, and yet not the same for two values, since sets with one label are pooled."""
    text = json.dumps(value, ensure_ascii=False)
    short = re.sub(r'^.|"|.$', "", text)
    return (
        f"{key} {short if len(short) <= MOST_LISTED else '#' + hashlib.sha256(text.encode()).hexdigest()[:6]}"
    )


def agents_count(rules: Rules) -> bool:
    """Whether every agent values its transplants by their number."""
    return {rules.agent_value, *(rules.of(name).value for name in rules.agents)} == {"count"}


def by_family(items: Iterable[Item]) -> dict[str, list[Item]]:
    families: dict[str, list[Item]] = {}
    for item in items:
        families.setdefault(family_label(item.set), []).append(item)
    return families


def by_set(items: Iterable[Item]) -> dict[str, list[Item]]:
    sets: dict[str, list[Item]] = {}
    for item in items:
        sets.setdefault(item.set.name, []).append(item)
    return sets
