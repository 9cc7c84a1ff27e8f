"""Workers within the test's process, and parameters that split the search of even a tiny pool."""

import pickle
import random
from concurrent.futures import Future
from dataclasses import replace

from kepsolve import Rules, generate
from kepsolve.errors import KepsolveError
from kepsolve.mechanisms.maxrp.separators import SEPARATORS
from kepsolve.support.workers import Workers
from tests.tuning import WITHOUT_HEURISTICS, tuned

BRANCHING = tuned(
    WITHOUT_HEURISTICS,
    ["propagation", *(kind.name for kind in SEPARATORS)],
    separators={"min_cuts": 0, "vertices_per_cut": 10**6},
    strategy={"seconds_before_workers": 0, "small_columns": -1},
    parallel={
        "shortest_job": 0,
        "search_job": 0,
        "overdue_seconds": 10**6,
        "failures": 10**6,
        "heuristic_share": 0,
    },
)
"""Without cuts at fractional points there is a tree to share, and each job solves one node of it."""
FEW_CUTS = tuned(
    replace(BRANCHING, disabled=WITHOUT_HEURISTICS.disabled, separators=WITHOUT_HEURISTICS.separators),
    tree={"first_rounds": 0, "root_rounds": 0, "node_rounds": 1, "restart_rounds": 1},
)
"""The same for pools of some dozens of pairs."""
SCORES = Rules(agent_value="score")


def branching_pool():
    """Under SCORES and FEW_CUTS its proof takes about a hundred nodes."""
    return generate("saidman-web", [32, 32], ndds=2, seed=4)


class UnreliableWorkers(Workers):
    """Jobs travel as pickles and end in a random order. A worker that dies loses its job and its memory."""

    def __init__(self, size, seed, deaths=0.0):
        self.size, self.deaths, self.rng = size, deaths, random.Random(seed)
        self.idle, self.running = [{} for _ in range(size)], []
        self.subtrees, self.lost = [], 0

    def submit(self, fn, job):
        memory = self.idle.pop() if self.idle else {}  # An earlier solve may have left jobs behind.
        self.running.append((fn, pickle.dumps(job), future := Future(), memory))
        return future

    def count(self):
        for entry in self.rng.sample(self.running, len(self.running)):
            if self.rng.random() < 0.7:
                self.running.remove(entry)
                self.end(*entry)
        return self.size

    def end(self, fn, call, future, memory):
        job = pickle.loads(call)
        has_nodes = bool(job.tree and job.tree.subtrees.parts)
        if has_nodes and self.rng.random() < self.deaths:
            self.lost += 1
            self.idle.append({})
            future.set_exception(OSError("the worker died"))
        else:
            self.subtrees += [job.tree] * has_nodes
            self.idle.append(memory)
            try:
                outcome = pickle.dumps(fn(job, memory))
            except KepsolveError as error:
                future.set_exception(error)
            else:
                future.set_result(pickle.loads(outcome))
