"""Sets that are pooled in the findings and share a panel: those of one source, under the same rules."""

from collections.abc import Iterable
from pathlib import Path
from typing import Protocol, TypeVar

from kepsolve.generators.profiles import PROFILES
from kepsolve.model.rules import Rules
from kepsolve.support.text import printable

from ...studies.solves.sets import InstanceSet
from .. import settings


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
    unusual = ", ".join(notes_of(origin))
    return source_label(origin) + (f" ({unusual})" if unusual else "")


def notes_of(origin: InstanceSet) -> tuple[str, ...]:
    return settings.unusual(origin.rules, origin.sweep, origin.ties)


def by_setting(items: Iterable[Item]) -> dict[str, list[Item]]:
    return settings.grouped(items, lambda item: notes_of(item.set))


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
