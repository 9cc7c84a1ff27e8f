"""The options of ``solve`` for a long proof: workers elsewhere, and a checkpoint."""

import secrets
import signal
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from kepsolve.errors import InputError
from kepsolve.model.method import Method
from kepsolve.support.files import is_stream, refuse_overwriting
from kepsolve.support.text import counted, printable

from ..platforms import require_posix
from .options import option_group
from .output import say
from .output_paths import check_writable

if TYPE_CHECKING:
    from kepsolve.mechanisms.checkpoint import Checkpoint
    from kepsolve.problem import Problem
    from kepsolve.support.workers import Workers

_OPTIONS = (
    click.option("--scheduler", metavar="ADDRESS", help="Share the proof among a Dask scheduler's workers."),
    click.option(
        "--cluster",
        type=click.Path(path_type=Path),
        metavar="FILE",
        help="Share the proof among workers that are submitted as batch jobs.",
    ),
    click.option(
        "--checkpoint",
        type=click.Path(path_type=Path),
        metavar="FILE",
        help="Keep the state of the proof in this file, and go on from there if it exists.",
    ),
)


@dataclass(frozen=True)
class LongSolve:
    scheduler: str | None
    cluster: Path | None
    checkpoint: Path | None

    @property
    def paths(self) -> list[Path]:
        """The files that it writes."""
        return [self.checkpoint] if self.checkpoint else []

    def check(self, method: Method, outputs: list[Path]) -> None:
        """Refuse options that do not go together, and a checkpoint that cannot be written."""
        given = [f"--{name}" for name, value in vars(self).items() if value is not None]
        if self.scheduler is not None and self.cluster:
            raise click.UsageError("Give --scheduler or --cluster, not both.")
        if given and (method.mechanism != "maxrp" or method.algorithm == "row-generation"):
            raise click.UsageError(f"{given[0]} needs the mechanism maxrp, and no row generation.")
        if self.checkpoint:
            if is_stream(self.checkpoint):
                raise InputError(f"{printable(self.checkpoint)}: a checkpoint must be a plain file")
            check_writable(self.checkpoint)
            refuse_overwriting(outputs, self.paths, "the checkpoint")
            options = click.get_current_context().params
            others = [
                path for name, path in options.items() if isinstance(path, Path) and name != "checkpoint"
            ]
            refuse_overwriting(self.paths, others, "the input")

    @contextmanager
    def in_use(self, problem: "Problem") -> Iterator[None]:
        """For the block that solves. However it ends, the checkpoint is saved and the jobs are cancelled."""
        from kepsolve.mechanisms import resources

        if self == LongSolve(None, None, None):
            yield
            return
        checkpoint = _opened(self.checkpoint, problem) if self.checkpoint else None
        with ExitStack() as stack:
            _handle(stack, _interrupt, "SIGTERM", "SIGHUP")
            clean_up = stack.enter_context(ExitStack())
            workers = self._workers(clean_up) if self.scheduler is not None or self.cluster else None
            if checkpoint:
                clean_up.callback(_save, checkpoint)
            try:
                with resources.using(workers, checkpoint):
                    yield
            finally:
                with ExitStack() as deaf:
                    _handle(deaf, signal.SIG_IGN, "SIGINT", "SIGTERM", "SIGHUP")
                    clean_up.close()

    def _workers(self, stack: ExitStack) -> "Workers":
        require_posix()
        from ..cluster.jobs import batch_jobs
        from ..cluster.settings import read_settings
        from ..runner.backends import NO_MEMORY_LIMIT, full_address, remote
        from ..runner.dask_workers import AllWorkers

        if self.cluster:
            settings, folder = read_settings(self.cluster), Path(f"kepsolve-jobs-{secrets.token_hex(3)}")
            check_writable(folder, is_folder=True)
            backend, memory = stack.enter_context(batch_jobs(settings, folder)), settings.memory_per_task
            say(f"The logs of the jobs go to {folder}")
        else:
            backend, memory = stack.enter_context(remote(full_address(self.scheduler or ""))), NO_MEMORY_LIMIT
        workers = AllWorkers(backend, memory, lambda why: say(f"Warning: the solve goes on alone: {why}"))
        stack.enter_context(workers)
        stack.callback(lambda: _say_jobs_done(workers.jobs_done))
        return workers


def _say_jobs_done(jobs: int) -> None:
    if jobs:
        say(f"Workers did {counted(jobs, 'job')} for this solve.")
    else:
        say("Workers did no job for this solve: it ran alone.")


def _interrupt(number: int, frame: Any) -> None:
    """Do what Ctrl-C would do now."""
    handler = signal.getsignal(signal.SIGINT)
    (handler if callable(handler) else signal.default_int_handler)(number, frame)


def _handle(stack: ExitStack, handler: Any, *names: str) -> None:
    """Until the stack closes. A signal that is ignored, as under nohup, stays so."""
    for number in (getattr(signal, name) for name in names if hasattr(signal, name)):
        if (
            threading.current_thread() is threading.main_thread()
            and signal.getsignal(number) != signal.SIG_IGN
        ):
            stack.callback(signal.signal, number, signal.signal(number, handler))


def _opened(path: Path, problem: "Problem") -> "Checkpoint":
    from kepsolve.mechanisms.checkpoint import Checkpoint, DamagedCheckpoint
    from kepsolve.mechanisms.digests import problem_digest

    checkpoint = Checkpoint(path, problem_digest(problem))
    try:
        checkpoint.load()
    except DamagedCheckpoint as error:
        aside = path.replace(path.with_name(f"{path.name[:200]}.damaged-{secrets.token_hex(3)}"))
        say(f"Warning: {error}. It was moved to {aside}, and the solve starts from the beginning")
    if checkpoint.records:
        say(f"Going on from {path}, which holds {checkpoint.earlier_seconds:.0f} s of solving")
    return checkpoint


def _save(checkpoint: "Checkpoint") -> None:
    """Save it and, if the proof is unfinished, say how to go on."""
    from .anytime import ended_unproven

    is_saved = checkpoint.save()
    if not ended_unproven():
        return
    if is_saved:
        subtrees = checkpoint.open_subtrees
        left = f", with {counted(subtrees, 'open subtree')}" if subtrees else ""
        say(f"Saved the unfinished proof in {checkpoint.path}{left}. The same command goes on from there.")
    else:
        say(f"Did not write {checkpoint.path}, since the solve stopped before its search began.")


long_solve_options = option_group("long_solve", _OPTIONS, LongSolve)
