"""What the driver needs from a batch system."""

import os
import pwd
import re
from abc import ABC, abstractmethod
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from enum import Enum
from itertools import groupby
from pathlib import Path
from typing import ClassVar

from ..commands import CommandError, Commands, RefusedError

JOBS_PER_COMMAND = 200


@dataclass(frozen=True)
class Job:
    id: str
    cluster: str = ""
    """Which of a site's Slurm clusters has it, if not the usual one."""

    @property
    def number(self) -> str:
        """Without the name of a PBS server."""
        return self.id.partition(".")[0]

    def __str__(self) -> str:
        return f"{self.id} on {self.cluster}" if self.cluster else self.id


class State(Enum):
    QUEUED = "queued"
    RUNNING = "running"
    SUSPENDED = "suspended"
    """It has started, and is now neither running nor back in the queue."""
    ENDING = "ending"
    """Its processes are being stopped. Then it either ends or is queued again."""
    STUCK = "stuck"
    """It will never run, but stays until it is cancelled."""
    ENDED = "ended"


@dataclass(frozen=True)
class Status:
    state: State
    words: str = ""
    """The scheduler's own: why the job waits, or how it ended."""


class Scheduler(ABC):
    """The jobs of one run. They share a name, which finds one whose submission got no clear answer."""

    submit_command: ClassVar[Sequence[str]]
    cancel_command: ClassVar[str]
    reads_stdin: ClassVar[bool] = False
    id_line: ClassVar[str]
    """A whole line of the submit command's output, with the groups of a ``Job``."""
    number_variable: ClassVar[str]
    """How a job's script spells its own number."""
    log_patterns: ClassVar[Sequence[str]]
    request_variables: ClassVar[tuple[str, ...]] = ()
    """How the variables begin that would add to a job's header, or overrule it."""
    command_variables: ClassVar[tuple[str, ...]] = ()
    """How those begin that would make the commands wait, or change what they print."""
    request_files: ClassVar[Sequence[str]] = ()
    """A user's default options, which the submit command reads whatever we do."""

    def __init__(self, name: str, directives: Sequence[str], timeout: float) -> None:
        self.name, self.directives = name, directives
        self.commands = Commands(timeout, self.environment())

    @classmethod
    def requests_in_environment(cls) -> list[str]:
        return sorted(name for name in os.environ if name.startswith(cls.request_variables))

    def environment(self) -> dict[str, str]:
        """Of the scheduler's commands."""
        withheld = self.request_variables + self.command_variables
        return {name: value for name, value in os.environ.items() if not name.startswith(withheld)}

    def site_warning(self) -> str | None:
        """How the site's own settings may make a job differ from its header."""
        return None

    @property
    def user(self) -> str:
        try:
            return pwd.getpwuid(os.getuid()).pw_name
        except KeyError:
            return os.environ.get("USER", str(os.getuid()))

    def submit(self, script: Path) -> Job | None:
        """None if the job was accepted, but the output leaves a doubt about its id."""
        if self.reads_stdin:
            reply = self.commands.run(self.submit_command, script)
        else:
            reply = self.commands.run([*self.submit_command, str(script)])
        if reply.code:
            raise RefusedError(reply.saying("refused the job"))
        matches = (re.fullmatch(self.id_line, line.strip(), re.ASCII) for line in reply.out.splitlines())
        jobs = {Job(*match.groups("")) for match in matches if match}
        return jobs.pop() if len(jobs) == 1 else None

    @abstractmethod
    def survey(self, known: Collection[Job]) -> dict[Job, Status]:
        """The jobs that are ``known`` or have our name. One that the scheduler has forgotten is left out."""

    def cancellations(self, jobs: Collection[Job]) -> list[list[str]]:
        """The commands that cancel these jobs."""
        commands = []
        ordered = sorted(jobs, key=lambda job: (job.cluster, int(job.number)))
        for cluster, group in groupby(ordered, lambda job: job.cluster):
            start = [self.cancel_command, *([f"--clusters={cluster}"] if cluster else [])]
            commands += [start + ids for ids in in_portions([job.id for job in group])]
        return commands

    def cancel(self, jobs: Collection[Job]) -> None:
        """Raises if there is any complaint, be it only that one of the jobs had ended."""
        complaint = None
        for command in self.cancellations(jobs):
            reply = self.commands.run(command)
            # scancel can fail with the status 0.
            if reply.code or f"{self.cancel_command}: error" in reply.err:
                complaint = CommandError(reply.saying("failed"))
        if complaint:
            raise complaint

    def logs(self, folder: Path, job: Job) -> list[Path]:
        patterns = (pattern.format(number=job.number) for pattern in self.log_patterns)
        return [path for pattern in patterns for path in sorted(folder.glob(pattern))]


def in_portions(ids: list[str]) -> list[list[str]]:
    return [ids[start : start + JOBS_PER_COMMAND] for start in range(0, len(ids), JOBS_PER_COMMAND)]
