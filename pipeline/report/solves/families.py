"""Sets that are pooled in the findings and share a panel: those of one source, under the same rules."""

from collections.abc import Iterable
from pathlib import Path
from typing import Protocol, TypeVar

from kepsolve.generators.profiles import PROFILES
from kepsolve.model.rules import Rules
from kepsolve.support.text import printable

from ...studies.solves.sets import InstanceSet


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
    notes = {
        f"K = {rules.max_cycle}": rules.max_cycle != usual.max_cycle or "max_cycle" in swept,
        f"L = {rules.max_chain}": rules.max_chain != usual.max_chain or "max_chain" in swept,
        "agent score": rules.agent_value == "score",
        "social score": rules.social_value == "score",
        "shared chains": rules.shared_chains,
    }
    unusual = ", ".join(note for note, applies in notes.items() if applies)
    return source_label(origin) + (f" ({unusual})" if unusual else "")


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
