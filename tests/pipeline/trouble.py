"""A kind of study whose tasks misbehave on purpose, in real solver children."""

import os
import subprocess
import sys
import time
from dataclasses import dataclass

import pyarrow as pa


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
        return {"act": self.act}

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
    columns = pa.schema([("act", pa.string()), ("value", pa.float64()), ("job", pa.string())])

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
