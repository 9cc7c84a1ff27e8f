"""A kind of study whose tasks sleep, and then give the row of a real solve. It measures the driver alone.

python -m benchmarks.sleepers is the kepsolve command with this kind added.
"""

import json
import os
import time
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pyarrow as pa

    from kepsolve.support.settings import Section

Row = dict[str, Any]
READY = "ready-"
GO = "go"
"""No task ends before the run folder holds this file, so that all workers can start first."""


@dataclass(frozen=True)
class Sleep:
    key: str
    group: str
    seconds: float
    row: Row
    cost: float
    set_name: str = "sleep"
    time_limit: float = 3600

    def describe(self) -> Row:
        return {}

    def warm_up(self, folder: Path) -> None:
        while not (folder / GO).exists():
            (folder / f"{READY}{os.getpid()}").touch()
            time.sleep(0.5)

    def execute(self, folder: Path, time_limit: float, on_progress: Callable[[Row], None]) -> Row:
        time.sleep(self.seconds)
        return dict(json.loads(json.dumps(self.row)))  # A copy, or pickle would send a batch's rows as one.


@dataclass(frozen=True)
class Sleepers:
    phases: list[tuple[int, float]]
    """How many tasks sleep for how long, in the order in which they run."""
    columns: "pa.Schema"
    row: Row
    name: str = "sleepers"

    def tasks(self) -> Iterator[Sleep]:
        for phase, (count, seconds) in enumerate(self.phases):
            for key in (f"{phase}/{k}" for k in range(count)):
                yield Sleep(key, key, seconds, self.row, cost=-phase)

    def identity(self) -> dict[str, Row]:
        return {"sleep": {}}

    def prepare(self, folder: Path, sets: Collection[str]) -> None:
        pass


def parse(section: "Section", _sources: object) -> Sleepers:
    # Imported here, so that a hundred solver children do not each load them.
    import kepsolve
    from kepsolve_pipeline.studies.solves.columns import COLUMNS, outcome

    pool = kepsolve.generate("saidman", [25] * 4, seed=1)
    result = kepsolve.solve(pool, "social")
    row = outcome(result, tuple(result.agents))
    phases = [(phase.integer("count"), phase.positive("seconds")) for phase in section.sections("phases")]
    return Sleepers(phases, COLUMNS, row)


if __name__ == "__main__":
    from kepsolve_pipeline import cli, studies

    studies.KINDS["sleepers"] = "benchmarks.sleepers"
    cli.main(prog_name="kepsolve")
