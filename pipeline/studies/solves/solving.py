"""Carry out a task of a study of solves. Only solver children import this."""

import time
from collections.abc import Callable
from pathlib import Path

from kepsolve.games import strategies
from kepsolve.games.own import OwnMechanism, Proposer, propose
from kepsolve.model.method import Method
from kepsolve.model.pool import Pool
from kepsolve.model.results import Result
from kepsolve.problem import Problem
from kepsolve.rejection.side_deals import audited, without_side_deals
from kepsolve.support.clock import Clock

from ..functions import load_mechanism
from ..kind import Row
from .columns import outcome
from .instances import draw_if_missing, read_instance
from .metrics import SINGLE_AGENTS
from .solve import Solve

GAMES = {
    "withhold": strategies.withholding,
    "withhold_all": strategies.withholding,
    "reject": strategies.rejection,
    "reject_all": strategies.rejection,
}

# The problem of the latest instance, whose enumeration and proven results its tasks share.
_shared: dict[tuple[Path, str], Problem] = {}


def _proposer(task: Solve, folder: Path) -> Proposer:
    if function := task.function:
        return OwnMechanism(
            function.name, load_mechanism(function, folder, task.set.mechanism_seed(task.index))
        )
    seed = task.set.tie_seed(task.index) if task.ties == "random" else 0
    return Method(task.mechanism, task.algorithm, task.tiebreak, task.ties, seed)


def _pool(task: Solve, folder: Path) -> Pool:
    draw_if_missing(folder, task.set, task.index)
    return read_instance(folder, task.set, task.index)


def _new_problem(task: Solve, folder: Path, pool: Pool) -> Problem:
    _shared.clear()
    problem = _shared[folder, task.group] = Problem(pool, task.set.rules)
    return problem


def shared_problem(task: Solve, folder: Path) -> Problem:
    return _shared.get((folder, task.group)) or _new_problem(task, folder, _pool(task, folder))


def execute(task: Solve, folder: Path, time_limit: float, on_progress: Callable[[Row], None]) -> Row:
    problem = None if task.timed else _shared.get((folder, task.group))
    pool = problem.pool if problem else _pool(task, folder)
    start = time.perf_counter()
    problem = problem or _new_problem(task, folder, pool)

    def row(result: Result) -> Row:
        return {**outcome(result, pool.agents), "seconds": time.perf_counter() - start}

    method = _proposer(task, folder)
    left = max(time_limit - (time.perf_counter() - start), 1e-3)
    if task.strategy == "none":
        return row(propose(problem, method, left, lambda result: on_progress(row(result))))
    if task.strategy == SINGLE_AGENTS.strategy:
        clock = Clock.after(left)
        result = audited(problem, propose(without_side_deals(problem), method, left), clock)
        return row(result)
    agents = list(range(len(pool.agents))) if task.focal is None else [task.focal]
    return row(GAMES[task.strategy](problem, method, agents, left))
