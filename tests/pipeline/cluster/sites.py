"""A site whose scheduler is played by ``stand_in.py``. It greets with a banner, and holds another job."""

import json
import os
import shlex
import sys
from pathlib import Path

PROGRAMS = {
    "slurm": ("sbatch", "squeue", "scancel"),
    "pbs": ("qsub", "qselect", "qstat", "qdel"),
    "sge": ("qsub", "qstat", "qdel"),
    "lsf": ("bsub", "bjobs", "bparams", "bkill"),
}
OTHER_JOB = "2024"


class Site:
    def __init__(self, folder, scheduler):
        self.folder, self.scheduler = folder / "site", scheduler
        self.folder.mkdir()
        script = Path(__file__).with_name("stand_in.py")
        for program in PROGRAMS[scheduler]:
            command = shlex.join(map(str, [sys.executable, "-IS", script, self.folder, scheduler, program]))
            (self.folder / program).write_text(f'#!/bin/sh\nexec {command} "$@"\n')
            (self.folder / program).chmod(0o755)
        self.path = f"{self.folder}{os.pathsep}{os.environ['PATH']}"
        self._write(f"{OTHER_JOB}.job", {"name": "thesis", "state": "running", "cluster": ""})
        (self.folder / "calls").touch()
        self.behave()

    def _write(self, name, content):
        (self.folder / "new").write_text(json.dumps(content))
        (self.folder / "new").replace(self.folder / name)

    def behave(self, **settings):
        """A fault for ``submit``, ``survey`` or ``cancel``. The first ``start`` jobs really run."""
        self._write("settings", settings)

    def _jobs(self):
        return {path.stem: json.loads(path.read_text()) for path in sorted(self.folder.glob("*.job"))}

    def put(self, number, state, **details):
        self._write(f"{number}.job", self._jobs()[number] | {"state": state, **details})

    def variables(self, number):
        """The names in the environment of the command that submitted a job."""
        return self._jobs()[number]["variables"]

    def queue(self):
        """The numbers of our jobs that have not ended."""
        jobs = self._jobs()
        assert jobs.pop(OTHER_JOB)["state"] == "running", "somebody else's job was cancelled"
        return [number for number, job in jobs.items() if job["state"] != "ended"]

    def calls(self, program):
        lines = (self.folder / "calls").read_text().splitlines()
        return [line for line in lines if line.split()[0] == program]

    def settings(self, extra=""):
        path = self.folder / "cluster.toml"
        job = 'interface = "lo"\nmemory = "4GB"\nwalltime = "01:00:00"'
        path.write_text(f'scheduler = "{self.scheduler}"\n{job}\n{extra}')
        return path
