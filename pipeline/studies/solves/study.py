"""A study of solves, and the tasks that its metrics and timings call for."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pyarrow as pa

from kepsolve.model.method import COMPARED, MECHANISMS

from ..compiling import compile_ahead
from ..functions import load_mechanism
from ..groups import named
from ..kind import Instance, Row, Task
from .columns import COLUMNS
from .coverage import coverage_remarks
from .follow_ups import follow_ups_of
from .metrics import FOCAL_STRATEGIES, SINGLE_AGENTS, STRATEGIES, metric_of
from .sets import InstanceSet
from .solve import Solve


class SolveTask(Solve):
    """A solve as the runner takes it."""

    __slots__ = ()

    def warm_up(self, folder: Path) -> None:
        compile_ahead(self.mechanism, self.time_limit, self.timed)
        if function := self.function:
            load_mechanism(function, folder, 0)

    def execute(self, folder: Path, time_limit: float, on_progress: Callable[[Row], None]) -> Row:
        from .solving import execute  # Only solver children load the solver.

        return execute(self, folder, time_limit, on_progress)


def tasks_of(origin: InstanceSet) -> Iterator[SolveTask]:
    """The tasks of one set: for each instance its baselines, then the games, then the timed solves."""
    wanted = {play for name in origin.metrics for play in metric_of(name)}
    order = (*COMPARED, *MECHANISMS, *(function.name for function in origin.functions))
    plays = sorted(wanted, key=lambda play: (order.index(play.mechanism), STRATEGIES.index(play.strategy)))
    if origin.rules.max_coalition != 1 and "MaxRP" in origin.metrics:
        plays.append(SINGLE_AGENTS)
    for index in range(origin.instances):
        for mechanism, strategy in plays:
            algorithm = origin.algorithm if mechanism == "maxrp" else None
            for focal in origin.focals(index) if strategy in FOCAL_STRATEGIES else [None]:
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

    @property
    def remarks(self) -> Sequence[str]:
        names = dict.fromkeys(name for origin in self.sets for name in origin.untied)
        remark = (
            f"The figures of {', '.join(names)} are computed once, in the sets of the first value of ties, "
            "since ties_for does not name them. They do not show how much ties matter there"
        )
        to_certify = (task for origin in self.sets if origin.certify for task in tasks_of(origin))
        return [remark] * bool(names) + coverage_remarks(to_certify)

    def tasks(self) -> Iterator[SolveTask]:
        for origin in self.sets:
            yield from tasks_of(origin)

    @property
    def has_follow_ups(self) -> bool:
        return any(origin.has_follow_ups for origin in self.sets)

    def follow_ups(self, rows: pa.Table) -> Iterator[Task]:
        return follow_ups_of(
            [task for one in self.sets if one.has_follow_ups for task in tasks_of(one)], rows
        )

    def identity(self) -> Mapping[str, Mapping[str, Any]]:
        return {origin.name: origin.identity() for origin in self.sets}

    def prepare(self, folder: Path, sets: Collection[str]) -> None:
        from .instances import write_missing

        for origin in self.sets:
            if origin.name in sets:
                write_missing(folder, origin)

    def draw_own(self, folder: Path, sets: Collection[str]) -> None:
        from .instances import draw_if_missing

        for origin in self.sets:
            for index in range(origin.instances if origin.name in sets else 0):
                draw_if_missing(folder, origin, index)

    def plans_fit(self, folder: Path, set_name: str, rows: pa.Table) -> bool:
        from ..stored_plans import SAMPLE, plans_fit
        from .instances import true_pool

        origin = named(self.sets, set_name)
        index = {name: k for k, name in enumerate(self.instance_names(set_name))}
        if origin.is_drawn_by_function:
            return True  # The keys of its tasks name the function's version.
        most = None if origin.pools else SAMPLE
        return plans_fit(rows, "plan", lambda name: true_pool(folder, origin, index[name]), most)

    def instance_names(self, set_name: str) -> list[str]:
        origin = named(self.sets, set_name)
        return [origin.instance_name(index) for index in range(origin.instances)]

    def instance(self, folder: Path, set_name: str, index: int) -> Instance:
        from .instances import read_instance

        origin = named(self.sets, set_name)
        flags = ("--mechanism", "social", "--ties", origin.ties) if origin.ties else ()
        seed = ("--seed", str(origin.tie_seed(index))) if origin.ties == "random" else ()
        return Instance(read_instance(folder, origin, index), origin.rules, flags=(*flags, *seed))
