"""A kind of study whose tasks misbehave on purpose, in real solver children."""

import os
import subprocess
import sys
import time
from dataclasses import dataclass
from unittest.mock import patch

import pyarrow as pa


def _proof():
    from kepsolve import mechanisms
    from kepsolve.model.method import Method
    from kepsolve.problem import Problem
    from tests.workers import FEW_CUTS, SCORES, branching_pool

    result = mechanisms.run(Problem(branching_pool(), SCORES), Method(parameters=FEW_CUTS), 600)
    return {"status": result.status, "value": result.value}


def _shared_proof():
    """Waits for an idle worker, if it may have any. The row's ``job`` says whether one solved nodes."""
    from kepsolve.mechanisms import resources
    from kepsolve_pipeline.runner import dask_workers
    from tests.pipeline.running import wait_for
    from tests.pipeline.split_solve import in_step

    dask_workers.JOIN_AFTER = 0
    if (workers := resources.in_use().workers) is None:
        return _proof() | {"job": "alone"}
    wait_for(workers.count)
    with in_step() as returned:
        return _proof() | {"job": "helped" if returned else "alone"}


def _leg_of_a_proof():
    """Takes a second. Unless it goes on from a checkpoint, it runs out of time after five nodes."""
    from kepsolve.mechanisms import resources
    from kepsolve.mechanisms.maxrp.tree.search import Tree
    from kepsolve.support.clock import OutOfTime

    _, checkpoint = resources.in_use()
    solve, left = Tree._solve, iter(range(10**9 if checkpoint.records else 5))

    def counted(*node):
        if next(left, None) is None:
            raise OutOfTime
        return solve(*node)

    time.sleep(1)
    with patch.object(Tree, "_solve", counted):
        return _proof()


@dataclass(frozen=True)
class Trouble:
    key: str
    act: str
    time_limit: float
    group: str
    set_name: str = "trouble"
    cost: float = 1.0
    inputs: str = "none"

    def describe(self):
        return {"act": self.act, "timed": self.act == "timed"}

    def warm_up(self, folder):
        pass

    def execute(self, folder, time_limit, on_progress):
        (folder / f"started-{self.key}").write_text(str(os.getpid()))
        row = {"status": "optimal", "value": 7.0, "job": os.environ.get("SLURM_JOB_ID")}
        if (folder / "mended").exists():
            return row
        if self.act in ("crash", "raise", "hog"):
            on_progress({"status": "time_limit", "value": 4.0})
        match self.act:
            case "hang":
                subprocess.Popen([sys.executable, "-c", "import time; time.sleep(300)"])
                on_progress({"status": "time_limit", "value": 1.0})
                on_progress({"status": "time_limit", "value": 2.0})
                sum(range(10**15))  # Holds the interpreter lock, as a compiled solver may.
            case "crash":
                os.write(2, b"heap corrupted\n")
                os.kill(os.getpid(), 9)
            case "raise":
                raise ZeroDivisionError("no \x1b[31mluck")
            case "hog":
                subprocess.run([sys.executable, "-c", "import time; x = b'x' * 500_000_000; time.sleep(300)"])
            case "hard" if time_limit < 100:
                return {"status": "time_limit", "value": 3.0}
            case "wait":
                while not (folder / "mended").exists():
                    time.sleep(0.05)
            case "shared" | "timed":
                return row | _shared_proof()
            case "legs":
                return row | _leg_of_a_proof()
            case "nap":
                time.sleep(5)
        return row


@dataclass(frozen=True)
class TroubleStudy:
    acts: list[str]
    time_limit: float
    name = "trouble"
    remarks = ()
    has_follow_ups = False
    columns = pa.schema(
        [("act", pa.string()), ("value", pa.float64()), ("job", pa.string()), ("timed", pa.bool_())]
    )

    def tasks(self):
        return (Trouble(str(k), act, self.time_limit, "all") for k, act in enumerate(self.acts))

    def follow_ups(self, rows):
        return iter(())

    def identity(self):
        return {"trouble": {}}

    def prepare(self, folder, sets):
        pass


def parse(section, sources):
    return TroubleStudy(section.texts("acts"), section.positive("time_limit"))
