"""Grid Engine."""

import re
from collections.abc import Collection
from contextlib import suppress

from defusedxml import ElementTree

from ..commands import CommandError
from .base import Job, Scheduler, State, Status


class Sge(Scheduler):
    submit_command = ("qsub", "-terse")
    cancel_command = "qdel"
    id_line = r"(\d+)"
    number_variable = "${JOB_ID}"
    log_patterns = ("*.o{number}", "*.e{number}")
    request_files = ("~/.sge_request", ".sge_request")

    def survey(self, known: Collection[Job]) -> dict[Job, Status]:
        # -s overrules a user's defaults in .sge_qstat.
        reply = self.commands.run(["qstat", "-xml", "-s", "prs", "-u", self.user]).checked()
        document = re.search(r"(?s)<job_info\b.*</job_info>", reply.out)
        try:
            entries = ElementTree.fromstring(document[0] if document else "").iter("job_list")
        except ElementTree.ParseError:
            raise CommandError(reply.saying("gave no list of jobs")) from None
        found = {}
        for entry in entries:
            job = Job(entry.findtext("JB_job_number", ""))
            if job in known or entry.findtext("JB_name") == self.name:
                found[job] = self._status(job, entry.findtext("state", ""))
        return found

    def _status(self, job: Job, letters: str) -> Status:
        if "d" in letters:
            return Status(State.ENDED, "deleted")
        if "E" in letters:
            return Status(State.STUCK, self._error(job) or letters)
        if letters in ("r", "t", "Rr", "Rt", "hr"):
            return Status(State.RUNNING)
        if set(letters) & set("sST"):
            return Status(State.SUSPENDED, letters)
        return Status(State.QUEUED, "" if letters == "qw" else letters)

    def _error(self, job: Job) -> str:
        with suppress(CommandError):
            details = self.commands.run(["qstat", "-j", job.id]).out
            return "".join(re.findall(r"(?m)^error reason\s*\d*:\s*(.*)$", details)[:1])
        return ""
