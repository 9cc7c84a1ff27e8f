"""What the [[sets]] tables of every kind of study have in common: names, profiles and sizes."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import product
from pathlib import Path
from typing import NamedTuple, Protocol, TypeVar

from kepsolve.generators.random_pools import equal_sizes
from kepsolve.model.pool import MAX_VERTICES, Pool
from kepsolve.support.settings import Section

from .profiles import Generator, read_generators
from .sources import Sources


class Named(Protocol):
    @property
    def name(self) -> str: ...


Set = TypeVar("Set", bound=Named)


def read_study(
    top: Section, shared_keys: Sequence[str], sets_of: Callable[[Section, int], Iterable[Set]]
) -> tuple[str, int, tuple[Set, ...]]:
    """A study's name, its seed, and the sets of all its tables: at least one, and no two of one name.

    ``shared_keys`` may stand at the top of the file, and are then the defaults of every table.
    """
    top.allow(("format", "kind", "name", "seed", "sets", *shared_keys))
    seed = top.integer("seed", 1)
    sets: dict[str, Set] = {}
    for group in top.sections("sets", inherit=True):
        for one in sets_of(group, seed):
            # Names become file names, and some file systems ignore case.
            if sets.setdefault(one.name.casefold(), one) is not one:
                raise group.error("prefix", f"is needed, or a repeat must go: two sets are called {one.name}")
    if not sets:
        raise top.error("sets", "is missing: a study needs at least one [[sets]]")
    return top.text("name", Path(top.place).stem), seed, tuple(sets.values())


def named(sets: Iterable[Set], name: str) -> Set:
    return next(one for one in sets if one.name == name)


def set_name(group: Section, *parts: str) -> str:
    """The table's prefix and these parts, as a name that is safe for a file."""
    name = "-".join(filter(None, [group.text("prefix", ""), *parts]))
    name = re.sub(r"[^\w+.-]+", "_", name).lstrip(".-")
    if not 0 < len(name.encode()) <= 200:
        raise group.error("prefix", f"and the names of the sizes must give a short name, not {name!r}")
    return name


class Shape(NamedTuple):
    """A generator, the agents' sizes and the number of NDDs, from which the pools of one set are drawn."""

    name: str
    generator: Generator
    split: str
    sizes: tuple[int, ...]
    ndds: int


def specimen(
    name: str, generator: Generator, sizes: Sequence[int], ndds: int, sources: Sources
) -> list[tuple[str, Pool]]:
    """One pool of a generated set, since they all have the same ids, agents and columns.

    There is none for a user's function, which does not run while a study is read.
    """
    return (
        [] if generator.function else [(f"the pools of {name}", generator.draw(sizes, ndds, 0, sources.base))]
    )


def shapes(group: Section, sources: Sources) -> Iterator[Shape]:
    """Each of the table's ``profiles`` with each of its ``sizes``."""
    if not (cases := list(product(read_generators(group, sources), _splits(group)))):
        raise group.error("profiles and sizes", "must not be empty")
    for generator, (split, sizes) in cases:
        if len(generator.by_agent) not in (0, len(sizes)):
            cause = f"has {generator.profile}, but {split} needs one for each of {len(sizes)} agents"
            raise group.error("profiles", cause)
        yield Shape(f"{generator.label}-{split}", generator, split, sizes, group.integer("ndds", 0))


def _splits(group: Section) -> list[tuple[str, tuple[int, ...]]]:
    """The key ``sizes``: a list of "PAIRSxAGENTS" and of lists of sizes, or a table that names them."""
    given = group.get("sizes")
    if not isinstance(given, dict | list):
        given = [given]
    entries = list(given.items()) if isinstance(given, dict) else [("", entry) for entry in given]
    found = []
    for name, entry in entries:
        if (sizes := equal_sizes(entry)) is not None:
            label = entry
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
