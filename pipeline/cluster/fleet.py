"""Keep the wanted number of batch jobs in the queue, and know what becomes of each.

The scheduler's commands run on the fleet's own thread, one at a time, so that none holds up the driver.
"""

import threading
import time
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path

from kepsolve.errors import InputError, KepsolveError
from kepsolve.support.text import counted, printable

from ..runner.backends import WorkerNames
from ..runner.progress import say
from .cancelling import cancel_all
from .commands import CommandError, RefusedError
from .logs import ends_of
from .schedulers.base import Job, Scheduler, State, Status
from .settings import ClusterSettings

FIRST_SURVEY = 2.0
"""Seconds. The pause doubles up to ``poll_interval``, since most faults show at the start."""
LISTED_WITHIN = 10.0
"""Seconds that a scheduler may take to list a new job, unless its log shows that it has run."""
ENDS_WITHIN = 90.0
"""Seconds that a job may take to stop its processes. On a dead node it would take for ever."""
LAST_ANSWER = 5.0
"""Seconds that a submission under way gets when the run ends."""
SPARE_STARTS = 2
"""Once some job has worked, so many that fail to start are put down to a bad node, and replaced."""
LOGS_SHOWN = 3


@dataclass
class _Record:
    status: Status = field(default_factory=lambda: Status(State.QUEUED))
    submitted: float = field(default_factory=time.monotonic)
    listed: bool = False
    state_since: float = field(default_factory=time.monotonic)
    workers: set[str] = field(default_factory=set)
    """All that connected since the job last left the queue."""
    former_workers: set[str] = field(default_factory=set)
    first_seen: float = 0.0
    lost_since: float | None = None


class Fleet:
    def __init__(self, settings: ClusterSettings, scheduler: Scheduler, script: Path) -> None:
        self._settings, self._scheduler, self._script = settings, scheduler, script
        self._thread = threading.Thread(target=self._work, name="fleet", daemon=True)
        self._closing = threading.Event()
        # What the two threads tell each other. Each value is replaced whole.
        self._workers = WorkerNames()
        self._summary = ""
        self._error: BaseException | None = None
        self._submitting = False

        self._jobs: dict[Job, _Record] = {}
        self._to_cancel: set[Job] = set()
        self._cancelled: set[Job] = set()
        self._ended: set[Job] = set()
        """By the scheduler's account. It may yet put one of them back into the queue."""
        self._submitted = 0
        self._unsure = False
        """Whether the queue may hold a job whose id we never learnt."""
        self._worked = False
        self._failed_starts = 0
        """Since a job last brought workers."""
        self._reports = 0
        self._silence: CommandError | None = None
        self._alive = self._asked = self._surveyed = time.monotonic()
        self._pause = min(FIRST_SURVEY, settings.poll_interval)
        self._next_survey, self._next_submission, self._next_cancel = self._surveyed + self._pause, 0.0, 0.0

    def __enter__(self) -> "Fleet":
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._closing.set()
        commands = self._scheduler.commands
        commands.cut_off = time.monotonic() + (LAST_ANSWER if self._submitting else 0)
        self._thread.join()
        commands.cut_off = float("inf")
        unsure = self._unsure or bool(self._ended)
        cancel_all(self._scheduler, {*self._jobs, *self._to_cancel}, self._cancelled, unsure)

    def maintain(self, workers: WorkerNames) -> str:
        """The driver's call, which never waits. It returns the state of the jobs, for the progress line."""
        self._workers = workers
        if self._error:
            raise self._error
        return self._summary

    def _work(self) -> None:
        try:
            if warning := self._scheduler.site_warning():
                say(f"Warning: {warning}")
            while not self._closing.is_set():
                if not self._step():
                    self._closing.wait(0.1)
        except BaseException as error:
            self._error = error

    def _step(self) -> bool:
        """Run at most one kind of command, and say whether there was one to run."""
        self._count_workers()
        self._summarise()
        now = time.monotonic()
        if self._to_cancel and now >= self._next_cancel:
            self._cancel()
        elif now >= self._next_survey:
            self._survey()
        elif self._vacancies() > 0 and now >= self._next_submission:
            self._submit()
        elif self._vacancies() <= 0 and not self._jobs and not self._to_cancel:
            raise KepsolveError(f"no job brought a worker. The logs are in {self._script.parent}")
        else:
            return False
        return True

    def _vacancies(self) -> int:
        given_up = max(0, self._failed_starts - (SPARE_STARTS if self._worked else 0))
        return self._settings.jobs - given_up - len(self._jobs) - len(self._to_cancel)

    def _summarise(self) -> None:
        waiting = [record.status for record in self._jobs.values() if not record.workers]
        queued = [status.words for status in waiting if status.state in (State.QUEUED, State.SUSPENDED)]
        counts = {"running": len(self._jobs) - len(queued), "queued": len(queued)}
        text = ", ".join(f"{count} {state}" for state, count in counts.items() if count) or "none"
        if self._silence:
            text += " (the scheduler does not answer)"
        elif reasons := Counter(filter(None, queued)).most_common(1):
            text += f" ({printable(reasons[0][0][:60])})"
        self._summary = f"jobs: {text}"

    def _submit(self) -> None:
        self._submitting = True
        try:
            job, failure = self._scheduler.submit(self._script), None
        except CommandError as error:
            job, failure = None, error
        finally:
            self._submitting = False
        if job:
            self._adopt(job)
            return
        # A busy scheduler can take a job and yet report a time-out.
        self._unsure, before = True, self._submitted
        if not self._closing.is_set():
            self._survey()
        if self._submitted > before or self._closing.is_set():
            return
        if failure is None:
            self._failed_starts += 1  # Or we would fill the queue with jobs that we cannot cancel.
            program, name = self._scheduler.submit_command[0], self._scheduler.name
            say(
                f"Warning: {program} gave no clear job id, and no new job named {name} is listed. Look for it"
            )
        elif not self._submitted:
            kind = InputError if isinstance(failure, RefusedError) else KepsolveError
            raise kind(f"{self._settings.path}: {failure}")
        else:
            # A full queue or a busy controller should not end a run that is under way.
            say(f"Warning: {failure}. Trying again in {2 * self._settings.poll_interval:g} s")
        self._next_submission = time.monotonic() + 2 * self._settings.poll_interval

    def _adopt(self, job: Job) -> None:
        self._jobs[job] = _Record()
        self._submitted += 1
        say(f"Submitted job {job}")

    def _cancel(self) -> None:
        try:
            self._scheduler.cancel(self._to_cancel)
        except CommandError as error:
            # Perhaps the job had just ended. The survey drops those, and only the others are a failure.
            if not self._closing.is_set():
                self._survey()
            if self._to_cancel and not self._closing.is_set():
                say(f"Warning: {error}. Still to cancel: {', '.join(sorted(map(str, self._to_cancel)))}")
                self._next_cancel = time.monotonic() + 2 * self._settings.poll_interval
        else:
            self._cancelled |= self._to_cancel
            self._to_cancel = set()

    def _count_workers(self) -> None:
        workers, now = self._workers, time.monotonic()
        by_job: dict[str, set[str]] = {}
        for name in workers.present | workers.retired:
            by_job.setdefault(name.partition("_")[0], set()).add(name)
        if workers.present:
            self._alive = now
        for job, record in list(self._jobs.items()):
            names = by_job.get(job.number, set()) - record.former_workers
            if names and not record.workers:
                record.first_seen, self._worked, self._failed_starts = now, True, 0
            record.workers |= names
            if not record.workers or names & workers.present:
                record.lost_since = None
            elif record.workers <= workers.retired:
                self._drop(job, State.RUNNING)
            elif record.lost_since is None:
                record.lost_since = now
                self._next_survey = min(self._next_survey, self._surveyed + self._settings.poll_interval / 3)
            elif record.status.state is State.ENDING or self._asked < record.lost_since:
                continue  # The next survey may show it back in the queue.
            elif now - record.lost_since > self._settings.poll_interval:  # A nanny may restart its worker.
                self._drop(job, State.RUNNING, "lost its workers")

    def _survey(self) -> None:
        asked = time.monotonic()
        try:
            listed = self._scheduler.survey({*self._jobs, *self._to_cancel})
        except CommandError as error:
            self._bear(error)
        else:
            self._silence, self._alive = None, asked
            self._take_in(listed, asked)
        self._asked = asked
        self._surveyed, self._pause = time.monotonic(), min(2 * self._pause, self._settings.poll_interval)
        self._next_survey = self._surveyed + self._pause

    def _bear(self, silence: CommandError) -> None:
        if self._closing.is_set():
            return
        if time.monotonic() - self._alive > self._settings.startup_timeout:
            seconds = self._settings.startup_timeout
            raise KepsolveError(f"for {seconds:g} s there was no worker and no word of the jobs: {silence}")
        if not self._silence:
            say(f"Warning: {silence}. The state of the jobs is unknown until it answers")
        self._silence = silence

    def _take_in(self, listed: dict[Job, Status], now: float) -> None:
        for job in listed.keys() - {*self._jobs, *self._to_cancel, *self._cancelled, *self._ended}:
            self._adopt(job)
        self._count_workers()
        alive = {job for job, status in listed.items() if status.state is not State.ENDED}
        # A job that comes back after its end has been replaced or given up by now.
        unwanted = self._to_cancel | self._ended
        self._to_cancel, self._ended = unwanted & alive, unwanted - alive
        for job, record in list(self._jobs.items()):
            if job in listed:
                if listed[job].state is not record.status.state:
                    record.state_since = now
                record.status, record.listed = listed[job], True
            if record.workers and record.lost_since is None:
                continue  # Its workers are the better witness.
            if job in listed:
                self._act_on_status(job, now)
            elif record.listed or now - record.submitted > LISTED_WITHIN or self._logs(job):
                self._drop(job, State.ENDED, "ended")
                if not record.listed:  # Should it be listed after all, it is ours again.
                    self._ended.discard(job)
                    self._unsure = True

    def _act_on_status(self, job: Job, now: float) -> None:
        """For a listed job that has no worker at present."""
        record, patience = self._jobs[job], self._settings.startup_timeout
        state, lasted = record.status.state, now - record.state_since
        words = f" ({printable(record.status.words)})" if record.status.words else ""
        if state is State.ENDED or (state is State.ENDING and lasted > ENDS_WITHIN):
            self._drop(job, state, f"ended{words}")
        elif state is State.STUCK:
            self._drop(job, state, f"cannot run{words} and is cancelled")
        elif state is State.RUNNING and not record.workers and lasted > patience:
            self._drop(job, state, f"ran for {patience:g} s and is cancelled")
        elif state is State.QUEUED and record.workers:
            former = record.former_workers | record.workers
            self._jobs[job] = _Record(record.status, listed=True, former_workers=former)
            say(f"Warning: job {job} was put back into the queue. Its unfinished tasks start again")

    def _logs(self, job: Job) -> list[Path]:
        return self._scheduler.logs(self._script.parent, job)

    def _drop(self, job: Job, state: State, mishap: str = "") -> None:
        record = self._jobs.pop(job)
        (self._ended if state is State.ENDED else self._to_cancel).add(job)
        age = time.monotonic() - record.first_seen
        if not mishap or (record.workers and age >= self._settings.lifetime - self._settings.margin):
            return
        self._failed_starts += not record.workers
        self._reports += 1
        had = f"It had {counted(len(record.workers), 'worker')}" if record.workers else "No worker came of it"
        logs = self._logs(job)
        if not (ends := ends_of(logs)):
            ends = f"It has left no output in {self._script.parent}"
        elif self._reports > LOGS_SHOWN:
            ends = f"See {logs[-1]}"
        say(f"Warning: job {job} {mishap}. {had}. {ends}")
