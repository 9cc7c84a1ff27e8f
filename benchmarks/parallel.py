"""One proof on many cores: two real cores against one, and a simulation of more.

python -m benchmarks.parallel POOL... [--agent-value score] [--time-limit 600] [--cores 2] [--simulate 32]

Run it on an idle machine. A simulation takes as much CPU time as all its workers together.
"""

import argparse
import heapq
import pickle
import statistics
import time
from collections.abc import Callable, Iterable
from concurrent.futures import Future
from types import SimpleNamespace
from typing import Any, NamedTuple
from unittest.mock import patch

import kepsolve
from kepsolve import mechanisms
from kepsolve.mechanisms import resources
from kepsolve.mechanisms.maxrp import parallel, solver, tree_worker, worker
from kepsolve.mechanisms.warm_up import warm_up
from kepsolve.model.method import Method
from kepsolve.model.pool import Pool
from kepsolve.model.rules import Rules
from kepsolve.problem import Problem
from kepsolve.support.clock import Clock, OutOfTime
from kepsolve.support.workers import Workers

LATENCY = 0.02
"""The seconds that a job and its outcome spend in Dask and on the network."""
START_UP = 1.5
"""The seconds in which a worker imports the solver and loads its compiled code."""


class Timing(NamedTuple):
    seconds: float
    is_proven: bool
    value: float
    nodes: int


def timed(pool: Pool, rules: Rules, cores: int = 1, time_limit: float | None = None, seed: int = 0) -> Timing:
    """A solve on real processes, by the wall clock."""
    warm_up()
    started = time.monotonic()
    result = mechanisms.run(Problem(pool, rules), Method(seed=seed, threads=cores), time_limit)
    seconds = time.monotonic() - started
    return Timing(seconds, result.status == "optimal", result.value, result.statistics.iterations)


class SimulatedWorkers(Workers):
    """A discrete-event simulation, which drives the real solve and runs its real jobs.

    Each job runs at once in this process, and its CPU time is recorded. The solve gets the outcome only when
    its own clock, which stands still during jobs, has advanced by that much.
    """

    def __init__(self, size: int, time_limit: float | None = None) -> None:
        self._size, self._time_limit = size, time_limit
        self._idle: list[dict[str, worker.Worker]] = [{} for _ in range(size)]
        self._events: list[tuple[float, int, Future[Any], object, dict[str, worker.Worker]]] = []
        self._offset = -time.process_time()
        self.job_seconds: list[float] = []

    def now(self) -> float:
        return time.process_time() + self._offset

    def sleep(self, seconds: float) -> None:
        self._offset += seconds

    def submit(self, fn: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        call, future = pickle.dumps(args), Future[Any]()
        memory, started = self._idle.pop(), time.process_time()
        delay = LATENCY + START_UP * (not memory)
        answer = pickle.dumps(fn(*pickle.loads(call), memory))
        self.job_seconds.append(seconds := time.process_time() - started)
        self._offset -= seconds
        event = self.now() + seconds + delay, len(self.job_seconds), future, pickle.loads(answer), memory
        heapq.heappush(self._events, event)
        return future

    def count(self) -> int:
        if self._time_limit and self.now() > self._time_limit:
            raise OutOfTime
        while self._events and self._events[0][0] <= self.now():
            _, _, future, outcome, memory = heapq.heappop(self._events)
            self._idle.append(memory)
            future.set_result(outcome)
        return self._size


def simulated(
    pool: Pool, rules: Rules, workers: int, time_limit: float | None = None, seed: int = 0
) -> Timing:
    """A solve with so many workers beside its own process, by the simulation's clock."""
    warm_up()
    pretend, started = SimulatedWorkers(workers, time_limit), time.monotonic()
    clock = SimpleNamespace(monotonic=lambda: started + pretend.now(), sleep=pretend.sleep)
    cpu = SimpleNamespace(monotonic=time.process_time, process_time=time.process_time)
    with (
        resources.using(pretend),
        patch.object(solver, "time", clock),
        patch.object(parallel, "time", clock),
        patch.object(worker, "time", cpu),
        patch.object(tree_worker, "time", cpu),
        mechanisms.solver_for(Problem(pool, rules), Method(seed=seed), Clock.after(1e9)) as solving,
    ):
        result = mechanisms.conclude(solving, mechanisms.optimise(solving))
    return Timing(pretend.now(), result.status == "optimal", result.value, result.statistics.iterations)


def speed_up(pairs: Iterable[tuple[Timing, Timing]], longer_than: float = 20) -> float | None:
    """The geometric mean over the pools that both proved and that took one core so long, if any."""
    proven = [(one, many) for one, many in pairs if one.is_proven and many.is_proven]
    if any(one.value != many.value for one, many in proven):
        raise AssertionError("two proofs disagree")
    ratios = [one.seconds / many.seconds for one, many in proven if one.seconds > longer_than]
    return statistics.geometric_mean(ratios) if ratios else None


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("pools", nargs="+")
    parser.add_argument("--agent-value", default="score")
    parser.add_argument("--time-limit", type=float, default=600)
    parser.add_argument("--cores", type=int, default=2)
    parser.add_argument("--simulate", type=int, default=32)
    options = parser.parse_args()
    rules, limit, rows = Rules(agent_value=options.agent_value), options.time_limit, []
    names = ["one core", f"{options.cores} cores", f"{options.simulate} workers, simulated"]
    print("| pool |", " | ".join(names), "|\n| --- | --: | --: | --: |")
    for path in options.pools:
        pool = kepsolve.read(path)
        real = [timed(pool, rules, cores, limit) for cores in (1, options.cores)]
        rows.append(row := [*real, simulated(pool, rules, options.simulate, limit)])
        cells = (f"{each.seconds:.1f} s" + " (open)" * (not each.is_proven) for each in row)
        print(f"| {path} |", " | ".join(cells), "|", flush=True)
    means = (speed_up((row[0], row[k]) for row in rows) for k in (1, 2))
    print("| speed-up on proofs of over 20 s | |", " | ".join(f"{m:.2f}" if m else "-" for m in means), "|")


if __name__ == "__main__":
    main()
