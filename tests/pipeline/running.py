"""Drive the real command line in processes of its own, and find all that they started."""

import json
import os
import subprocess
import sys
import time
import uuid
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil
import pyarrow as pa
import pyarrow.parquet as pq

ROOT = Path(__file__).resolve().parents[2]
CHILD = "kepsolve_pipeline.runner.child"
MAIN = (
    "from kepsolve_pipeline import cli, studies; studies.KINDS['trouble'] = 'tests.pipeline.trouble';"
    "cli.main(prog_name='kepsolve')"
)

# Several seconds of real solves. Row generation needs no compilation.
STUDY = """
algorithm = "row-generation"
[[sets]]
profiles = ["saidman-web", "delorme-web"]
sizes = ["10x2", "8x4"]
instances = 25
"""


def trouble(*acts, time_limit=60):
    return f'kind = "trouble"\nacts = {json.dumps(acts)}\ntime_limit = {time_limit}\n'


def wait_for(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.1)
    return found


class Bench:
    """A study file and its run folder. Every process that comes of it has a mark in its environment."""

    def __init__(self, folder):
        self.folder, self.study, self.out = folder, folder / "study.toml", folder / "out"
        self.mark = uuid.uuid4().hex
        self.environment = os.environ | {"PYTHONPATH": str(ROOT), "TEST_MARK": self.mark}
        self.launcher = []
        self._logs = {}

    def start(self, study, *options):
        self.study.write_text(study)
        return self._launch("-c", MAIN, "run", self.study, "--out", self.out, *map(str, options))

    def start_split_solve(self, workers, *options):
        """Returns once it has paused, with open nodes for so many workers: see `split_solve`."""
        from kepsolve import write
        from tests.workers import branching_pool

        write(branching_pool(), self.folder / "pool.parquet")
        (paused := self.folder / "paused").unlink(missing_ok=True)
        command = "solve", "pool.parquet", "--agent-value", "score", "-o", "plan.json"
        process = self._launch(
            "-m", "tests.pipeline.split_solve", self.folder, str(workers), *command, *options
        )
        wait_for(lambda: paused.exists() or process.poll() is not None, 240)
        assert paused.exists(), self.said(process)
        return process

    def split_result(self):
        plan = json.loads((self.folder / "plan.json").read_text())
        return plan["status"], plan["value"]

    def _launch(self, *arguments):
        path = self.folder / f"run-{len(self._logs)}.log"
        with path.open("w") as log:
            process = subprocess.Popen(
                [*self.launcher, sys.executable, "-P", *arguments],
                env=self.environment,
                cwd=self.folder,
                stdout=log,
                stderr=log,
                start_new_session=True,
            )
        self._logs[process] = path
        return process

    @contextmanager
    def scheduler(self):
        """The address of a Dask scheduler with one worker, on loopback."""
        serve = (
            "from kepsolve_pipeline.runner.backends import local\n"
            "with local(1) as backend: print(backend.client.scheduler.address, flush=True); input()"
        )
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        with subprocess.Popen([sys.executable, "-c", serve], env=self.environment, **pipes) as server:
            yield server.stdout.readline().strip()
            server.communicate("\n")

    def said(self, process):
        """Its output so far."""
        return self._logs[process].read_text()

    def finish(self, process, status=0):
        process.wait(240)
        output = self.said(process)
        assert process.returncode == status, output
        assert "Traceback" not in output, output
        return output

    def run(self, study, *options, status=0):
        return self.finish(self.start(study, *options), status)

    def rows(self):
        """Straight from the files. Given a path, pyarrow opens it twice, and a run may replace it between."""
        contents = [path.read_bytes() for path in self.out.glob("results/*.parquet")]
        tables = [pq.read_table(pa.BufferReader(content)) for content in contents]
        return sorted(pa.concat_tables(tables).to_pylist(), key=lambda row: row["task"]) if tables else []

    def outcomes(self):
        return [(row["task"], row["status"], row["agent_transplants"], row["plan"]) for row in self.rows()]

    def ratios(self):
        from kepsolve_pipeline.report import write_report

        write_report(self.out)
        return (self.out / "report" / "ratios.csv").read_text()

    def processes(self, containing=""):
        found = []
        for process in psutil.process_iter():
            with suppress(psutil.Error):
                if process.environ().get("TEST_MARK") == self.mark and containing in " ".join(
                    process.cmdline()
                ):
                    found.append(process)
        return found

    def freeze_a_solver(self, but=()):
        """It holds a batch, so the run cannot finish behind the test's back, however fast the machine."""
        child = wait_for(lambda: [child for child in self.processes(CHILD) if child not in but])[0]
        wait_for(lambda: child.num_threads() > 1)  # By now it is tied to its parent's life.
        child.suspend()
        return child

    def wait_until_nothing_is_left(self):
        wait_for(lambda: not self.processes(), 30)

    def clean_up(self):
        for process in self.processes():
            with suppress(psutil.Error):
                process.kill()
