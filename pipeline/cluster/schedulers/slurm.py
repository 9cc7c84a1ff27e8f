"""Slurm."""

import os
import re
from collections.abc import Collection

from .base import Job, Scheduler, State, Status

ENDED = "BOOT_FAIL CANCELLED COMPLETED DEADLINE FAILED NODE_FAIL OUT_OF_MEMORY PREEMPTED TIMEOUT"
STATES = {
    "SPECIAL_EXIT": State.STUCK,
    **dict.fromkeys(["RUNNING", "RESIZING", "SIGNALING"], State.RUNNING),
    **dict.fromkeys(["COMPLETING", "STAGE_OUT"], State.ENDING),
    **dict.fromkeys(["SUSPENDED", "STOPPED"], State.SUSPENDED),
    **dict.fromkeys(ENDED.split(), State.ENDED),
}
GIVEN_UP = r".*requeued.held|JobHoldMaxRequeue|DependencyNeverSatisfied"
"""The reasons of a job that Slurm itself has stopped trying to start. A person's hold is not among them."""
TOO_LARGE = r"PartitionTimeLimit|MaxMemPerLimit|BadConstraints|(QOS|Assoc)Max\w+Per(Job|Node)(Limit)?"
"""Those of a job that asks for more than its partition allows, however empty that is."""


class Slurm(Scheduler):
    submit_command = ("sbatch", "--parsable")
    cancel_command = "scancel"
    # The longer form is for a site's wrapper that drops --parsable.
    id_line = r"(?:Submitted batch job )?(\d+)(?:(?:;| on cluster )([\w.-]+))?"
    number_variable = "${SLURM_JOB_ID}"
    log_patterns = ("*-{number}.out", "*-{number}.err")
    request_variables = ("SBATCH_", "SLURM_CLUSTERS", "SLURM_HINT", "SLURM_HOSTFILE")
    command_variables = ("SQUEUE_", "SCANCEL_")
    request_files = ("~/.slurm/defaults",)

    def _asked_clusters(self) -> set[str]:
        named = re.findall(
            r"(?:^|\s)(?:-M\s*|--clusters?[=\s]\s*)[\"']?([\w.,-]+)", " ".join(self.directives)
        )
        asked = "".join(named[-1:])
        # With "all", an id would not say which cluster's job it is.
        return set(asked.split(",")) - {"", "all"}

    def survey(self, known: Collection[Job]) -> dict[Job, Status]:
        found = {}
        for cluster in sorted({job.cluster for job in known} | self._asked_clusters()) or [""]:
            command = ["squeue", "--noheader", "--all", "--states=all", f"--user={os.getuid()}"]
            command += ["--format=job|%A|%T|%r|%P|%j", *([f"--clusters={cluster}"] if cluster else [])]
            listing = self.commands.run(command).checked().out
            lines = re.findall(r"(?m)^job\|(\d+)\|(\w+)\|(.*?)\|(.*?)\|(.*)$", listing)
            for number, state, reason, partitions, name in lines:
                if (job := Job(number, cluster)) in known or name == self.name:
                    found[job] = _status(state, reason, partitions)
        return found


def _status(state: str, reason: str, partitions: str) -> Status:
    if state != "PENDING":
        return Status(STATES.get(state, State.QUEUED), state)
    # Of several partitions, the reason speaks for only one.
    if re.fullmatch(GIVEN_UP, reason) or (re.fullmatch(TOO_LARGE, reason) and "," not in partitions):
        return Status(State.STUCK, reason)
    return Status(State.QUEUED, "" if reason == "None" else reason)
