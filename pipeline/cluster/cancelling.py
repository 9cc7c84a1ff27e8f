"""Taking a run's jobs out of the queue at its end."""

import shlex
from collections.abc import Collection

from kepsolve.support.text import counted

from ..runner.progress import say
from .commands import CommandError
from .schedulers.base import Job, Scheduler, State

ATTEMPTS = 2


def _try(scheduler: Scheduler, jobs: Collection[Job]) -> CommandError | None:
    try:
        scheduler.cancel(jobs)
    except CommandError as error:
        return error
    return None


def cancel_all(scheduler: Scheduler, jobs: set[Job], cancelled: Collection[Job], unsure: bool) -> None:
    """Cancel ``jobs``, or tell the user how to. With ``unsure``, the queue may hold more of ours."""
    if jobs:
        say(f"Cancelling {counted(len(jobs), 'job')}")
    failure = _try(scheduler, jobs)
    for _ in range(ATTEMPTS):
        if not failure:
            cancelled, jobs = {*cancelled, *jobs}, set()
            if not unsure:
                return
        # Most complaints are of a job that had just ended, so ask what is really left.
        try:
            listed = scheduler.survey(jobs)
        except CommandError as error:
            if unsure:
                say(f"Warning: {error}. A job named {scheduler.name} may be left: look for it, and cancel it")
            break
        jobs = {job for job in listed if listed[job].state is not State.ENDED and job not in cancelled}
        failure, unsure = _try(scheduler, jobs), False
    if failure:
        commands = "".join(f"\n    {shlex.join(command)}" for command in scheduler.cancellations(jobs))
        say(f"Warning: {failure}\n{counted(len(jobs), 'job')} may be left. Cancel by hand with:{commands}")
