"""A study of simulations: each task runs one policy through all the rounds of one seed."""

from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import asdict, dataclass
from itertools import product
from pathlib import Path
from typing import Any

import pyarrow as pa

from kepsolve.rules import Rules
from pipeline.studies.kind import Row

ACTIONS = ("truthful", "withhold", "reject")
# In "withhold" and "reject" one agent does so. Any other mix is the agents' actions, joined by "+".
BEHAVIOURS = (*ACTIONS, "withhold_all", "reject_all")

_EXCHANGE = pa.struct([("round", pa.int32()), ("kind", pa.string()), ("vertices", pa.list_(pa.string()))])
COLUMNS = pa.schema(
    [
        ("profile", pa.string()),
        ("sizes", pa.list_(pa.int32())),
        ("instance", pa.int32()),
        ("mechanism", pa.string()),
        ("credits", pa.bool_()),
        ("behaviour", pa.string()),
        ("focal", pa.int32()),  # The position of the agent whose turn it is to be the one strategic agent.
        # One entry for each round that was finished. The inner lists are by agent.
        ("transplants", pa.list_(pa.list_(pa.int32()))),
        ("balances", pa.list_(pa.list_(pa.float64()))),
        ("waited", pa.list_(pa.int32())),
        ("left", pa.list_(pa.int32())),
        ("exchanges", pa.list_(_EXCHANGE)),  # All that took place. Rounds count from 1.
        ("seconds", pa.float64()),
    ]
)


@dataclass(frozen=True)
class Scenario:
    """One set: a kind of programme, the number of seeds to draw it with, and the policies to run on each."""

    name: str
    profile: str
    profile_digest: str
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
    credits: tuple[bool, ...]
    behaviours: tuple[str, ...]
    time_limit: float

    def identity(self) -> dict[str, Any]:
        names = ("profile_digest", "sizes", "ndds", "rounds", "initial", "stay", "shares", "seed")
        return {**{name: getattr(self, name) for name in names}, **asdict(self.rules)}


@dataclass(frozen=True, slots=True)
class SimulationTask:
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
        return f"{self.set.name}/{self.index}"

    @property
    def key(self) -> str:
        return f"{self.group}/{self.mechanism}{'+credits' * self.credits}/{self.behaviour}"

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
            "profile": self.set.profile,
            "sizes": list(self.set.sizes),
            "instance": self.index,
            "mechanism": self.mechanism,
            "credits": self.credits,
            "behaviour": self.behaviour,
            "focal": self.focal,
        }

    # The solver is imported on use, so that only solver children load it.

    def warm_up(self, folder: Path) -> None:
        from pipeline.studies.simulations.simulating import warm_up

        warm_up(self)

    def execute(self, folder: Path, time_limit: float, on_progress: Callable[[Row], None]) -> Row:
        from pipeline.studies.simulations.simulating import execute

        return execute(self, folder, time_limit)


@dataclass(frozen=True)
class SimulationStudy:
    name: str
    seed: int
    sets: tuple[Scenario, ...]

    @property
    def columns(self) -> pa.Schema:
        return COLUMNS

    def tasks(self) -> Iterator[SimulationTask]:
        for s in self.sets:
            for choice in product(range(s.instances), s.mechanisms, s.credits, s.behaviours):
                yield SimulationTask(s, *choice)

    def identity(self) -> Mapping[str, Mapping[str, Any]]:
        return {scenario.name: scenario.identity() for scenario in self.sets}

    def prepare(self, folder: Path, sets: Collection[str]) -> None:
        from pipeline.studies.simulations.instances import write_missing

        for scenario in self.sets:
            if scenario.name in sets:
                write_missing(folder, scenario)
