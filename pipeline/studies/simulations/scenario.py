"""The programmes that a study simulates, and the policies that it tries on them."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from kepsolve.model.rules import Rules

from ..functions import Function, code_version
from ..kind import Row
from ..profiles import Generator
from ..rules import as_json, digest_of, identity_of
from ..sweeps import Sweep

ACTIONS = ("truthful", "withhold", "reject")
# In "withhold" and "reject" one agent does so. Any other mix is the agents' actions, joined by "+".
BEHAVIOURS = (*ACTIONS, "withhold_all", "reject_all")


@dataclass(frozen=True)
class Scenario:
    """One set: a kind of programme, the number of seeds to draw it with, and the policies to run on each."""

    name: str
    generator: Generator
    sizes: tuple[int, ...]
    ndds: int
    rounds: int
    initial: float
    stay: int
    rules: Rules
    shares: str
    seed: int
    instances: int
    mechanisms: tuple[str, ...]
    """The built-in ones, and then the names of the ``functions``."""
    credits: tuple[bool, ...]
    behaviours: tuple[str, ...]
    time_limit: float
    sweep: Sweep
    repairs: int = 0
    bridge_donors: bool = False
    ties: str | None = None
    functions: tuple[Function, ...] = ()
    """The user's own mechanisms."""

    @property
    def profile_digest(self) -> str:
        return self.generator.digest

    @cached_property
    def key(self) -> str:
        """How the keys of its tasks start."""
        return self.name + code_version(self.generator.function, self.rules)

    def function(self, mechanism: str) -> Function | None:
        return next((one for one in self.functions if one.name == mechanism), None)

    @property
    def policies(self) -> list[tuple[str, bool]]:
        """Each mechanism with each value of ``credits``. A function gives credits no plans to choose from."""
        return [
            (name, credits)
            for name in self.mechanisms
            for credits in ((False,) if self.function(name) else self.credits)
        ]

    @property
    def people(self) -> tuple[object, ...]:
        """Sets that agree in this have, seed by seed, the same people, arrivals and random numbers."""
        return self.profile_digest, self.sizes, self.ndds, self.rounds, self.initial, self.stay, self.seed

    def identity(self) -> dict[str, Any]:
        names = ("profile_digest", "sizes", "ndds", "rounds", "initial", "stay", "shares", "seed")
        rules = identity_of(
            self.rules, repairs=self.repairs or None, bridge_donors=self.bridge_donors or None, ties=self.ties
        )
        return {**{name: getattr(self, name) for name in names}, **rules}

    @cached_property
    def inputs(self) -> str:
        return digest_of(self.identity())


@dataclass(frozen=True, slots=True)
class Trial:
    """One policy, through all the rounds of one seed."""

    set: Scenario
    index: int
    mechanism: str
    credits: bool
    behaviour: str

    @property
    def set_name(self) -> str:
        return self.set.name

    @property
    def group(self) -> str:
        return f"{self.set.key}/{self.index}"

    @property
    def function(self) -> Function | None:
        """The mechanism, if it is the user's."""
        return self.set.function(self.mechanism)

    @property
    def key(self) -> str:
        version = f"+{self.function.version}" if self.function else ""
        return f"{self.group}/{self.mechanism}{version}{'+credits' * self.credits}/{self.behaviour}"

    @property
    def inputs(self) -> str:
        return self.set.inputs

    @property
    def time_limit(self) -> float:
        return self.set.time_limit

    @property
    def cost(self) -> float:
        return float(sum(self.set.sizes) ** 2 * len(self.set.sizes))

    @property
    def focal(self) -> int:
        return self.index % len(self.set.sizes)

    def agents_that(self, action: str) -> tuple[int, ...]:
        if self.behaviour == action:
            return (self.focal,)
        if self.behaviour == f"{action}_all":
            return tuple(range(len(self.set.sizes)))
        return tuple(agent for agent, own in enumerate(self.behaviour.split("+")) if own == action)

    def describe(self) -> Row:
        return {
            "profile": self.set.generator.profile,
            "sizes": list(self.set.sizes),
            "instance": self.index,
            "rules": as_json(self.set.rules),
            "mechanism": self.mechanism,
            "keywords": self.function.keywords if self.function else None,
            "credits": self.credits,
            "behaviour": self.behaviour,
            "focal": self.focal,
        }
