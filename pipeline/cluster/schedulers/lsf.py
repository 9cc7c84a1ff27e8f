"""IBM Spectrum LSF."""

import os
import re
from collections.abc import Collection

from .base import Job, Scheduler, State, Status

STATES = {"RUN": State.RUNNING, "DONE": State.ENDED, "EXIT": State.ENDED, "ZOMBI": State.ENDED}


class Lsf(Scheduler):
    submit_command = ("bsub",)
    cancel_command = "bkill"
    reads_stdin = True
    id_line = r"Job <(\d+)> is submitted to .*"
    number_variable = "${LSB_JOBID}"
    log_patterns = ("*-{number}.out", "*-{number}.err")

    def environment(self) -> dict[str, str]:
        return os.environ | {"LSB_NTRIES": "1"}  # Else its commands try for ever.

    def survey(self, known: Collection[Job]) -> dict[Job, Status]:
        reply = self.commands.run(["bjobs", "-a", "-noheader", "-o", "jobid stat job_name delimiter='|'"])
        if reply.code and not re.search(r"No (\w+ )?job found", reply.out + reply.err):
            raise reply.failure()
        return {
            Job(number): Status(STATES.get(state, State.QUEUED), "" if state == "PEND" else state)
            for number, state, name in re.findall(r"(?m)^(\d+)\|([A-Z]+)\|(.*)$", reply.out)
            if Job(number) in known or name == self.name
        }
