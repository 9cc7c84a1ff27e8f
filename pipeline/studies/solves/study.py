"""A study of solves, and the tasks that its metrics and timings call for."""

from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pyarrow as pa

from pipeline.studies.kind import Row
from pipeline.studies.solves.columns import COLUMNS
from pipeline.studies.solves.metrics import FOCAL_STRATEGIES, METRICS, STRATEGIES
from pipeline.studies.solves.sets import InstanceSet


@dataclass(frozen=True, slots=True)
class SolveTask:
    """One mechanism on one instance, with some agents playing a strategy."""

    set: InstanceSet
    index: int
    time_limit: float
    mechanism: str
    algorithm: str | None = None
    tiebreak: bool = True
    strategy: str = "none"
    focal: int | None = None
    timed: bool = False

    @property
    def set_name(self) -> str:
        return self.set.name

    @property
    def instance(self) -> str:
        return self.set.instance_name(self.index)

    @property
    def key(self) -> str:
        tiebreak = None if self.tiebreak else "no-tiebreak"
        method = "+".join(filter(None, (self.mechanism, self.algorithm, tiebreak)))
        play = self.strategy if self.focal is None else f"{self.strategy}-{self.focal}"
        return f"{self.set.name}/{self.instance}/{method}/{'timed' if self.timed else play}"

    @property
    def group(self) -> str:
        return self.key if self.timed else f"{self.set.name}/{self.instance}"

    @property
    def cost(self) -> float:
        # Saidman pools are dense, scores make the search deep, and row generation is the slow route.
        cost = float(sum(self.set.sizes_of(self.index))) ** 3
        cost *= 10 if self.set.family == "saidman" else 1
        cost *= 10 if self.set.rules.agent_value == "score" else 1
        return cost * (10 if self.algorithm == "row-generation" else 1)

    def describe(self) -> Row:
        origin = self.set
        return {
            "family": origin.family,
            "profile": origin.profile,
            "split": origin.split,
            "instance": self.instance,
            "sizes": list(origin.sizes_of(self.index)),
            "ndds": origin.pools[self.index].ndds if origin.pools else origin.ndds,
            **vars(origin.rules),
            "mechanism": self.mechanism,
            "algorithm": self.algorithm,
            "tiebreak": self.tiebreak,
            "strategy": self.strategy,
            "focal": self.focal,
            "timed": self.timed,
        }

    # The solver is imported on use, so that only solver children load it.

    def warm_up(self, folder: Path) -> None:
        from pipeline.studies.solves.solving import warm_up

        warm_up(self, folder)

    def execute(self, folder: Path, time_limit: float, on_progress: Callable[[Row], None]) -> Row:
        from pipeline.studies.solves.solving import execute

        return execute(self, folder, time_limit, on_progress)


def tasks_of(origin: InstanceSet) -> Iterator[SolveTask]:
    """The tasks of one set: for each instance its baselines, then the games, then the timed solves."""
    wanted = {play for name in origin.metrics for play in METRICS[name]}
    order = ("social", "maxint", "maxrp")
    plays = sorted(wanted, key=lambda play: (order.index(play.mechanism), STRATEGIES.index(play.strategy)))
    for index in range(origin.instances):
        agents = len(origin.sizes_of(index))
        focals = range(agents) if origin.all_focal else [index % agents]
        for mechanism, strategy in plays:
            algorithm = origin.algorithm if mechanism == "maxrp" else None
            for focal in focals if strategy in FOCAL_STRATEGIES else [None]:
                yield SolveTask(origin, index, origin.time_limit, mechanism, algorithm, True, strategy, focal)
        for t in origin.timings:
            if index < t.instances:
                yield SolveTask(origin, index, t.time_limit, "maxrp", t.algorithm, t.tiebreak, timed=True)


@dataclass(frozen=True)
class SolveStudy:
    name: str
    seed: int
    sets: tuple[InstanceSet, ...]

    @property
    def columns(self) -> pa.Schema:
        return COLUMNS

    def tasks(self) -> Iterator[SolveTask]:
        for origin in self.sets:
            yield from tasks_of(origin)

    def identity(self) -> Mapping[str, Mapping[str, Any]]:
        return {origin.name: origin.identity() for origin in self.sets}

    def prepare(self, folder: Path, sets: Collection[str]) -> None:
        from pipeline.studies.solves.instances import write_missing

        for origin in self.sets:
            if origin.name in sets:
                write_missing(folder, origin)
