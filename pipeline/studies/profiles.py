"""The key ``profiles``: where the pools of a generated set are drawn from."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from kepsolve.errors import InputError, KepsolveError
from kepsolve.generators.profiles import PROFILES, Profile, load_profile
from kepsolve.generators.random_pools import generate
from kepsolve.model.pool import Pool
from kepsolve.support.settings import Section

from .functions import Function, is_function_name, load, read_function, small_seed
from .moved import find_again
from .sources import Sources


@dataclass(frozen=True)
class Generator:
    """A built-in profile, a built-in profile for each agent, a user's JSON file, or a user's function."""

    profile: str
    """Its name, or the path of its file. The profiles of the agents are joined by ``+``."""
    family: str
    digest: str
    """Of the distributions. For a function it is the name, so that an edit leaves the seeds as they are."""
    by_agent: tuple[str, ...] = ()
    function: Function | None = None

    @property
    def label(self) -> str:
        """How it shows in the name of a set."""
        return self.profile if self.function else Path(self.profile).stem

    @property
    def version(self) -> str:
        """What sets the stored pools of a function apart from those of its earlier versions."""
        return f".{self.function.version}" if self.function else ""

    def draw(self, sizes: Sequence[int], ndds: int, seed: int, folder: Path) -> Pool:
        """``folder`` is where to start looking for a file that has moved."""
        if self.function is None:
            return generate(self.by_agent or self._unchanged_profile(folder), sizes, ndds=ndds, seed=seed)
        call = load(self.function, folder, "sizes", keywords=("ndds", "seed"))
        pool = call(list(sizes), ndds=ndds, seed=small_seed(seed))
        if not isinstance(pool, Pool):
            raise KepsolveError(f"{self.profile} must return a Pool, not a {type(pool).__name__}")
        if len(pool.agents) != len(sizes):
            raise KepsolveError(
                f"{self.profile} must return a pool with {len(sizes)} agents, one for each size, "
                f"but returned one with {len(pool.agents)}"
            )
        return pool

    def _unchanged_profile(self, folder: Path) -> Profile:
        def read(place: str | Path) -> Profile:
            profile = load_profile(place)
            if profile.digest != self.digest:
                raise InputError(f"{place}: the profile has changed since the study was read")
            return profile

        return read(self.profile) if self.profile in PROFILES else find_again(self.profile, folder, read)


def read_generators(group: Section, sources: Sources) -> list[Generator]:
    given = group.get("profiles")
    return [_generator(entry, group, sources) for entry in (given if isinstance(given, list) else [given])]


def _generator(entry: object, group: Section, sources: Sources) -> Generator:
    if isinstance(entry, list):
        if not entry or not all(name in PROFILES for name in entry):
            cause = f"can give each agent only one of {', '.join(PROFILES)}, but holds {entry!r}"
            raise group.error("profiles", cause)
        name, digest = "+".join(entry), "+".join(load_profile(name).digest for name in entry)
        return Generator(name, name, digest, by_agent=tuple(entry))
    if not isinstance(entry, str) or not entry.isprintable():
        raise group.error("profiles", f"must be one line of text in quotes, not {entry!r}")
    path = sources.base / entry
    if is_function_name(entry):
        return Generator(entry, entry, entry, function=read_function("profiles", entry, group, sources))

    def find() -> dict[str, str]:
        if entry in PROFILES:
            family = entry.removesuffix("-web")
            return {"profile": entry, "family": family, "digest": load_profile(entry).digest}
        if not path.is_file():
            cause = f'must be {", ".join(PROFILES)}, "module:function" or a JSON file; there is no {path}'
            raise group.error("profiles", cause)
        return {"profile": str(path), "family": path.name, "digest": load_profile(path).digest}

    return Generator(**sources.fact(f"profile {entry}", find))
