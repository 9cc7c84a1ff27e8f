"""Slurm."""

import os
import re
from collections.abc import Collection

from .base import Job, Scheduler, State, Status

ENDED = "BOOT_FAIL CANCELLED COMPLETED COMPLETING DEADLINE FAILED NODE_FAIL OUT_OF_MEMORY PREEMPTED TIMEOUT"


class Slurm(Scheduler):
    submit_command = ("sbatch", "--parsable")
    cancel_command = "scancel"
    # The longer form is for a site's wrapper that drops --parsable.
    id_line = r"(?:Submitted batch job )?(\d+)(?:(?:;| on cluster )([\w.-]+))?"
    number_variable = "${SLURM_JOB_ID}"
    log_patterns = ("*-{number}.out", "*-{number}.err")

    def environment(self) -> dict[str, str]:
        # A user's defaults for these commands would hide jobs from them, or make them wait.
        defaults = ("SQUEUE_", "SCANCEL_", "SBATCH_WAIT")
        return {key: value for key, value in os.environ.items() if not key.startswith(defaults)}

    def _asked_clusters(self) -> set[str]:
        named = re.findall(
            r"(?:^|\s)(?:-M\s*|--clusters?[=\s]\s*)[\"']?([\w.,-]+)", " ".join(self.directives)
        )
        asked = os.environ.get("SBATCH_CLUSTERS") or "".join(named[-1:])
        # With "all", an id would not say which cluster's job it is.
        return set(asked.split(",")) - {"", "all"}

    def survey(self, known: Collection[Job]) -> dict[Job, Status]:
        found = {}
        for cluster in sorted({job.cluster for job in known} | self._asked_clusters()) or [""]:
            command = ["squeue", "--noheader", "--all", "--states=all", f"--user={os.getuid()}"]
            command += ["--format=job|%A|%T|%r|%j", *([f"--clusters={cluster}"] if cluster else [])]
            listing = self.commands.run(command).checked().out
            for number, state, reason, name in re.findall(r"(?m)^job\|(\d+)\|(\w+)\|(.*?)\|(.*)$", listing):
                if (job := Job(number, cluster)) in known or name == self.name:
                    found[job] = _status(state, reason)
        return found


def _status(state: str, reason: str) -> Status:
    if state in ENDED.split():
        return Status(State.ENDED, state)
    if state == "RUNNING":
        return Status(State.RUNNING)
    if state == "PENDING":
        return Status(State.QUEUED, "" if reason == "None" else reason)
    return Status(State.QUEUED, state)
