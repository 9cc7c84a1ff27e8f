"""The tasks that wait for a worker: the costliest first, and tiny ones many to a batch."""

from collections import defaultdict, deque
from collections.abc import Iterable
from itertools import groupby

from ..studies.kind import Task

BATCH_SECONDS = 2.0


class Backlog:
    def __init__(self, tasks: Iterable[Task]) -> None:
        self._groups = deque(sorted(_groups(tasks), key=lambda group: -max(task.cost for task in group)))
        # For tasks that look alike, how many have finished and how long they took together.
        self._count: dict[tuple[str, float], int] = defaultdict(int)
        self._seconds: dict[tuple[str, float], float] = defaultdict(float)

    def __bool__(self) -> bool:
        return bool(self._groups)

    def put_back(self, tasks: Iterable[Task]) -> None:
        self._groups.extendleft(reversed(_groups(tasks)))

    def observe(self, task: Task, seconds: float) -> None:
        self._count[task.set_name, task.cost] += 1
        self._seconds[task.set_name, task.cost] += seconds

    def _expected(self, task: Task) -> float:
        """The mean time so far. One imaginary long task keeps batches small while little is known."""
        alike = task.set_name, task.cost
        return (self._seconds[alike] + BATCH_SECONDS) / (self._count[alike] + 1)

    def take(self, workers: int) -> list[Task]:
        """The next batch. Batches shrink towards the end, so that all workers finish together."""
        batch: list[Task] = []
        seconds = 0.0
        for _ in range(max(1, len(self._groups) // (2 * workers))):
            seconds += sum(map(self._expected, self._groups[0]))
            if batch and seconds > BATCH_SECONDS:
                break
            batch += self._groups.popleft()
        return batch


def _groups(tasks: Iterable[Task]) -> list[list[Task]]:
    return [list(group) for _, group in groupby(tasks, key=lambda task: task.group)]
