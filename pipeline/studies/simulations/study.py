"""A study of simulations: each task runs one policy through all the rounds of one seed."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from ..compiling import compile_ahead
from ..functions import load_mechanism
from ..groups import named
from ..kind import OBJECTIVES, Instance, Row, Task
from .scenario import Scenario, Trial

_EXCHANGE = pa.struct([("round", pa.int32()), ("kind", pa.string()), ("vertices", pa.list_(pa.string()))])
COLUMNS = pa.schema(
    [
        ("profile", pa.string()),
        ("sizes", pa.list_(pa.int32())),
        ("instance", pa.int32()),
        ("rules", pa.string()),  # As JSON.
        ("mechanism", pa.string()),
        ("keywords", pa.string()),  # Those of a user's mechanism, as JSON.
        ("credits", pa.bool_()),
        ("behaviour", pa.string()),
        ("focal", pa.int32()),  # The position of the agent whose turn it is to be the one strategic agent.
        # One entry for each round that was finished. The inner lists are by agent.
        ("transplants", pa.list_(pa.list_(pa.int32()))),
        ("balances", pa.list_(pa.list_(pa.float64()))),
        ("waited", pa.list_(pa.int32())),
        ("left", pa.list_(pa.int32())),
        ("objectives", pa.list_(OBJECTIVES)),  # Of the mechanism's first plan.
        ("exchanges", pa.list_(_EXCHANGE)),  # All that took place. Rounds count from 1.
        ("unserved", pa.list_(pa.string())),  # Required recipients who have had no transplant by the end.
        # By agent, its transplants over all rounds if every agent ran a programme of its own.
        ("alone", pa.list_(pa.int32())),
        ("seconds", pa.float64()),
    ]
)


class SimulationTask(Trial):
    """A trial as the runner takes it."""

    __slots__ = ()

    def warm_up(self, folder: Path) -> None:
        compile_ahead(self.mechanism, self.time_limit)
        if self.function:
            load_mechanism(self.function, folder, 0)

    def execute(self, folder: Path, time_limit: float, on_progress: Callable[[Row], None]) -> Row:
        from .simulating import execute  # Only solver children load the solver.

        return execute(self, folder, time_limit)


@dataclass(frozen=True)
class SimulationStudy:
    name: str
    seed: int
    sets: tuple[Scenario, ...]

    @property
    def columns(self) -> pa.Schema:
        return COLUMNS

    @property
    def remarks(self) -> Sequence[str]:
        with_credits = [s for s in self.sets if True in s.credits]
        remarks = {
            "Your own mechanisms run without credits: a function gives one plan, so credits have none to "
            "choose from": any(s.functions for s in with_credits),
            "The key ties acts on the policies without credits. In the others, credits choose among the "
            "optimal plans": any(s.ties for s in with_credits),
        }
        return [remark for remark, applies in remarks.items() if applies]

    def tasks(self) -> Iterator[SimulationTask]:
        for s in self.sets:
            for index, policy, behaviour in product(range(s.instances), s.policies, s.behaviours):
                yield SimulationTask(s, index, *policy, behaviour)

    @property
    def has_follow_ups(self) -> bool:
        return False

    def follow_ups(self, rows: pa.Table) -> Iterator[Task]:
        return iter(())

    def identity(self) -> Mapping[str, Mapping[str, Any]]:
        return {scenario.name: scenario.identity() for scenario in self.sets}

    def prepare(self, folder: Path, sets: Collection[str]) -> None:
        self._write(folder, [s for s in self.sets if s.name in sets and not s.generator.function])

    def draw_own(self, folder: Path, sets: Collection[str]) -> None:
        self._write(folder, [s for s in self.sets if s.name in sets and s.generator.function])

    @staticmethod
    def _write(folder: Path, scenarios: Sequence[Scenario]) -> None:
        from .instances import write_if_missing

        for scenario in scenarios:
            for index in range(scenario.instances):
                write_if_missing(folder, scenario, index)

    def plans_fit(self, folder: Path, set_name: str, rows: pa.Table) -> bool:
        from ..stored_plans import SAMPLE, plans_fit
        from .instances import make_pool

        scenario = named(self.sets, set_name)
        if scenario.generator.function:
            return True  # The keys of its tasks name the function's version.
        finished = rows.filter(pc.equal(rows["status"], "optimal"))
        rounds = set(pc.list_value_length(finished["transplants"]).drop_null().to_pylist())
        pool_of = partial(make_pool, folder, scenario)
        return rounds <= {scenario.rounds} and plans_fit(rows, "exchanges", pool_of, SAMPLE)

    def instance_names(self, set_name: str) -> list[str]:
        return [str(index) for index in range(named(self.sets, set_name).instances)]

    def instance(self, folder: Path, set_name: str, index: int) -> Instance:
        from .instances import read_instance

        scenario = named(self.sets, set_name)
        remark = f"This pool holds everyone who arrives in any of the {scenario.rounds} rounds."
        return Instance(read_instance(folder, scenario, index)[0], scenario.rules, remark)
