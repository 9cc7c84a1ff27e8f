"""Carry out a task of a study of solves. Only solver children import this."""

import time
from collections.abc import Callable
from functools import cache
from pathlib import Path

from kepsolve import games, mechanisms
from kepsolve.problem import Problem
from kepsolve.results import Result
from kepsolve.rules import Method
from pipeline.studies.kind import Row
from pipeline.studies.solves.columns import outcome
from pipeline.studies.solves.instances import read_instance
from pipeline.studies.solves.study import SolveTask

GAMES = {
    "withhold": games.withholding,
    "withhold_all": games.withholding,
    "reject": games.rejection,
    "reject_all": games.rejection,
}

# A first compilation would use up a limit shorter than this, and be killed before it is cached.
SHORT_LIMIT = 60

# The problem of the latest instance, whose enumeration and proven results its tasks share.
_shared: dict[tuple[Path, str], Problem] = {}


@cache
def _compile() -> None:
    from kepsolve.search import warm_up

    warm_up()


def warm_up(task: SolveTask, folder: Path) -> None:
    if task.timed or (task.mechanism == "maxrp" and task.time_limit < SHORT_LIMIT):
        _compile()


def execute(task: SolveTask, folder: Path, time_limit: float, on_progress: Callable[[Row], None]) -> Row:
    problem = None if task.timed else _shared.get((folder, task.group))
    pool = read_instance(folder, task.set, task.index) if problem is None else problem.pool
    start = time.perf_counter()
    if problem is None:
        _shared.clear()
        problem = _shared[folder, task.group] = Problem(pool, task.set.rules)

    def row(result: Result) -> Row:
        return {**outcome(result, pool.agents), "seconds": time.perf_counter() - start}

    method = Method(task.mechanism, task.algorithm, task.tiebreak)
    left = max(time_limit - (time.perf_counter() - start), 1e-3)
    if task.strategy == "none":
        return row(mechanisms.run(problem, method, left, lambda result: on_progress(row(result))))
    agents = list(range(len(pool.agents))) if task.focal is None else [task.focal]
    return row(GAMES[task.strategy](problem, method, agents, left))
