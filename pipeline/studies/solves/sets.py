"""A set of instances, and what a study wants to know about it."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from kepsolve.generators.random_pools import derive_seed
from kepsolve.model.rules import Rules

from ..functions import Function, code_version
from ..profiles import Generator
from ..rules import digest_of, identity_of
from ..sweeps import Sweep


@dataclass(frozen=True)
class Timing:
    """A solve of ``maxrp`` to time, on the first ``instances`` of a set."""

    algorithm: str
    tiebreak: bool
    instances: int
    time_limit: float


@dataclass(frozen=True)
class PoolFile:
    """One of the user's own pools.

    ``digest`` covers its owners and the best arc between each two vertices, and ``details`` its donors,
    ``compatible`` pairs, columns and attributes. The runs of release ca60ab7 know only the first.
    """

    name: str
    path: str
    agents: int | list[int] | None
    digest: str
    sizes: list[int]
    ndds: int
    details: str | None = None
    compatible: int = 0
    layout: dict[str, Any] = field(default_factory=dict)
    """The arguments ``header`` and ``transpose`` that it is read with."""


@dataclass(frozen=True)
class InstanceSet:
    """Instances that share a line in the tables: drawn from ``generator``, or read from ``pools``."""

    name: str
    family: str
    """saidman or delorme for the built-in profiles, else the name of the profile's file or of the folder."""
    split: str
    """The name of the sizes, such as 10x2 or 1l2m. Empty for the user's pools."""
    instances: int
    rules: Rules
    metrics: tuple[str, ...]
    algorithm: str | None
    """For ``maxrp`` in the metrics. None picks the fastest."""
    all_focal: bool
    """Whether every agent is focal in turn, or one an instance, rotating from instance to instance."""
    time_limit: float
    timings: tuple[Timing, ...]
    seed: int
    generator: Generator | None = None
    sizes: tuple[int, ...] = ()
    """Vertices of each agent, NDDs included. Empty for the user's pools, which have their own."""
    ndds: int = 0
    pools: tuple[PoolFile, ...] = ()
    turns: tuple[int, ...] = ()
    """For each of ``pools``, its place in the rotation of the focal agent."""
    compare_with_paper: bool = False
    sweep: Sweep = field(default_factory=Sweep)
    ties: str | None = None
    """Which of their optima the mechanisms of ``ties_for`` take."""
    ties_for: tuple[str, ...] = ("social",)
    functions: tuple[Function, ...] = ()
    """The user's own mechanisms."""
    measures: tuple[Function, ...] = ()
    """The user's own metrics."""
    certify: float | None = None
    """The seconds for making and checking one certificate. None if there are to be no certificates."""
    untied: tuple[str, ...] = ()
    """In the first set of a sweep of ``ties``, the mechanisms that the other sets leave out."""

    @property
    def profile(self) -> str | None:
        return self.generator.profile if self.generator else None

    @property
    def is_drawn_by_function(self) -> bool:
        return bool(self.generator and self.generator.function)

    @property
    def has_follow_ups(self) -> bool:
        return bool(self.measures or self.certify)

    @property
    def has_like_agents(self) -> bool:
        is_one_profile = self.generator and not (self.generator.by_agent or self.generator.function)
        return bool(is_one_profile) and len(self.sizes) > 1 and len(set(self.sizes)) == 1

    @cached_property
    def key(self) -> str:
        """How the keys of its tasks start."""
        return self.name + code_version(self.generator.function if self.generator else None, self.rules)

    @property
    def pairs_per_agent(self) -> int | None:
        """As in the published tables. None unless all agents have that many pairs and no NDD."""
        return self.sizes[0] if len(set(self.sizes)) == 1 and not self.ndds else None

    def instance_name(self, index: int) -> str:
        return self.pools[index].name if self.pools else str(index)

    def sizes_of(self, index: int) -> tuple[int, ...]:
        return tuple(self.pools[index].sizes) if self.pools else self.sizes

    def focals(self, index: int) -> Sequence[int]:
        """The agents of an instance that take a turn as the one strategic agent."""
        agents = len(self.sizes_of(index))
        return range(agents) if self.all_focal else [(self.turns[index] if self.pools else index) % agents]

    def tie_seed(self, index: int) -> int:
        return derive_seed(self.seed, "ties", self.instance_name(index))

    def mechanism_seed(self, index: int) -> int:
        """For a user's mechanism. It is the same whatever the keywords, and whoever is strategic."""
        return derive_seed(self.seed, "mechanism", self.instance_name(index))

    def identity(self) -> dict[str, Any]:
        """The settings that stored rows depend on."""
        if self.pools:
            origin: dict[str, Any] = {f"the content of {pool.name}": pool.digest for pool in self.pools}
            for pool in filter(lambda pool: pool.details, self.pools):
                origin[f"the digest of the donors, columns and attributes of {pool.name}"] = pool.details
        else:
            origin = {"seed": self.seed, "sizes": list(self.sizes), "ndds": self.ndds}
            origin["the content of the profile"] = self.generator and self.generator.digest
        return {"source": "pools" if self.pools else "profiles", **origin, **self._settings()}

    def _settings(self) -> dict[str, Any]:
        drawn = {"seed": self.seed} if self.ties == "random" else {}
        return identity_of(
            self.rules, ties=self.ties, **drawn, **(self.pools[0].layout if self.pools else {})
        )

    def inputs(self, index: int) -> str:
        """Digests of an instance's pool and rules. One of the user's pools does not depend on the others."""
        if not self.pools:
            return self._digest
        return "-".join(filter(None, (self._digest, self.pools[index].digest, self.pools[index].details)))

    @cached_property
    def _digest(self) -> str:
        return digest_of(self._settings() if self.pools else self.identity())
