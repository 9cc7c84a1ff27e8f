"""IBM Spectrum LSF."""

import re
from collections.abc import Collection
from contextlib import suppress

from ..commands import CommandError
from .base import Job, Scheduler, State, Status

STATES = {
    "RUN": State.RUNNING,
    **dict.fromkeys(["SSUSP", "USUSP", "UNKWN"], State.SUSPENDED),
    **dict.fromkeys(["DONE", "EXIT", "ZOMBI"], State.ENDED),
}


class Lsf(Scheduler):
    submit_command = ("bsub",)
    cancel_command = "bkill"
    reads_stdin = True
    id_line = r"Job <(\d+)> is submitted to .*"
    number_variable = "${LSB_JOBID}"
    log_patterns = ("*-{number}.out", "*-{number}.err")
    request_variables = ("LSB_DEFAULT",)
    command_variables = ("BSUB_",)

    def environment(self) -> dict[str, str]:
        return super().environment() | {"LSB_NTRIES": "1"}  # Else its commands try for ever.

    def site_warning(self) -> str | None:
        with suppress(CommandError):
            if re.search(r"(?mi)^\s*ABS_RUNLIMIT\s*=\s*N", self.commands.run(["bparams", "-a"]).out):
                return (
                    "this LSF scales the walltime by a node's speed (ABS_RUNLIMIT = N). On a fast node "
                    "a job may be killed before its workers retire, and its unfinished tasks start again"
                )
        return None

    def survey(self, known: Collection[Job]) -> dict[Job, Status]:
        reply = self.commands.run(["bjobs", "-a", "-noheader", "-o", "jobid stat job_name delimiter='|'"])
        if reply.code and not re.search(r"No (\w+ )?job found", reply.out + reply.err):
            raise reply.failure()
        return {
            Job(number): Status(STATES.get(state, State.QUEUED), "" if state == "PEND" else state)
            for number, state, name in re.findall(r"(?m)^(\d+)\|([A-Z]+)\|(.*)$", reply.out)
            if Job(number) in known or name == self.name
        }
