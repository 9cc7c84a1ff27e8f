"""Tasks that examine the stored plan of a solve, and solve nothing again."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc

from ..compiling import compile_ahead
from ..functions import Function
from ..kind import Row
from ..rules import digest_of
from .columns import CLAIM, OTHER_FIELDS, PROVEN, STATISTICS, WITH_PLAN
from .coverage import why_not_covered
from .solve import Solve


@dataclass(frozen=True)
class FollowUp:
    """What the tasks share that examine a solve's ``row``."""

    solve: Solve
    row: Row

    @property
    def set_name(self) -> str:
        return self.solve.set_name

    @property
    def group(self) -> str:
        return self.solve.group

    @property
    def cost(self) -> float:
        return self.solve.cost

    @property
    def inputs(self) -> str:
        """With the plan, so that the row stops counting if the solve's row is replaced."""
        return f"{digest_of({name: self.row[name] for name in CLAIM})}-{self.solve.inputs}"

    def describe(self) -> Row:
        return self.solve.describe() | {"solve": self.solve.key, "strategy": None, "timed": False}

    def warm_up(self, folder: Path) -> None:
        pass


@dataclass(frozen=True)
class MetricTask(FollowUp):
    """A metric of the user's own, on one plan."""

    metric: Function

    @property
    def key(self) -> str:
        return f"{self.solve.key}/{self.metric.name}+{self.metric.version}"

    @property
    def time_limit(self) -> float:
        return self.solve.set.time_limit

    def describe(self) -> Row:
        return super().describe() | {"metric": self.metric.name}

    def execute(self, folder: Path, time_limit: float, on_progress: Callable[[Row], None]) -> Row:
        from .examining import measure  # Only solver children load the solver.

        return measure(self.solve, self.row, self.metric, folder)


@dataclass(frozen=True)
class CertificateTask(FollowUp):
    """Making and checking the certificate of one solve."""

    time_limit: float

    @property
    def key(self) -> str:
        return f"{self.solve.key}/certificate"

    def describe(self) -> Row:
        return super().describe() | {"certificate": "unchecked"}

    def warm_up(self, folder: Path) -> None:
        compile_ahead(self.solve.mechanism, self.time_limit)

    def execute(self, folder: Path, time_limit: float, on_progress: Callable[[Row], None]) -> Row:
        from .examining import certify

        return certify(self.solve, self.row, folder, time_limit)


def follow_ups_of(solves: Sequence[Solve], rows: pa.Table) -> Iterator[MetricTask | CertificateTask]:
    """For the truthful solves among these that have a finished row."""
    truthful = {solve.key: solve for solve in solves if solve.strategy == "none"}
    rows = rows.filter(pc.is_in(rows["task"], pa.array(truthful, pa.string())))
    stored = {
        row["task"]: row for row in rows.select(["task", *CLAIM, *STATISTICS, *OTHER_FIELDS]).to_pylist()
    }
    for key, solve in truthful.items():
        if (row := stored.get(key)) is None:
            continue
        if solve.set.certify and row["status"] in PROVEN and not why_not_covered(solve):
            yield CertificateTask(solve, row, solve.set.certify)
        if row["status"] in WITH_PLAN and not solve.timed:
            yield from (MetricTask(solve, row, metric) for metric in solve.set.measures)
