"""PBS Professional, OpenPBS and Torque, through the commands and options that they share."""

import re
from collections.abc import Collection

from .base import Job, Scheduler, State, Status, in_portions

ID = r"(\d+(?:\.\w[\w.@-]*)?)"


class Pbs(Scheduler):
    submit_command = ("qsub",)
    cancel_command = "qdel"
    id_line = ID
    number_variable = "${PBS_JOBID%%.*}"
    log_patterns = ("{number}.*OU", "*.o{number}", "{number}.*ER", "*.e{number}")
    request_variables = ("PBS_ACCOUNT", "PBS_DPREFIX")
    command_variables = ("PBS_QSTAT_",)

    def survey(self, known: Collection[Job]) -> dict[Job, Status]:
        named = self.commands.run(["qselect", "-u", self.user, "-N", self.name]).checked().out
        # By number, since the commands may spell the server's name in different ways.
        jobs = {job.number: job for job in [*map(Job, re.findall(f"(?m)^{ID}$", named)), *known]}
        found = {}
        for ids in in_portions([job.id for job in jobs.values()]):
            reply = self.commands.run(["qstat", "-f", *ids])
            # A long value goes on in the next line, after a tab.
            parts = re.split(r"(?m)^Job Id: (\d+).*$", reply.out.replace("\n\t", ""))
            listed = dict(zip(parts[1::2], parts[2::2], strict=True))
            gone = re.findall(r"Unknown Job Id (?:Error )?(\d+)|(\d+)\S* Job has finished", reply.err)
            # A line such as 3.5 or 24.12.2026 may be an id, but may as well be part of a banner.
            sure = (job for job in map(Job, ids) if job in known or not re.fullmatch(r"\d+\.[\d.]+", job.id))
            if not {job.number for job in sure} <= {*listed, *map("".join, gone)}:
                raise reply.failure()
            for number in listed.keys() & jobs.keys():
                fields = dict(re.findall(r"(?m)^ +(\w+) = (.*)$", listed[number]))
                # A number in a banner of qselect is no job of ours.
                if jobs[number] in known or fields.get("Job_Name") == self.name:
                    found[jobs[number]] = _status(fields)
        return found


def _status(fields: dict[str, str]) -> Status:
    state = fields.get("job_state")
    if state in ("C", "F", "X"):
        code = fields.get("exit_status") or fields.get("Exit_status")
        return Status(State.ENDED, f"exit status {code}" if code else "")
    if state in ("R", "E"):  # While a job exits, its log is still on the way.
        return Status(State.RUNNING)
    if state in ("S", "U"):
        return Status(State.SUSPENDED, "suspended")
    comment = fields.get("comment", "held" if state == "H" else "")
    if state == "H" and "too many failed attempts" in comment:
        return Status(State.STUCK, comment)
    return Status(State.QUEUED, comment)
