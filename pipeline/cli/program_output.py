"""``-o FILE.lp`` and ``-o FILE.mps``: the mechanism's integer program, for another solver."""

import contextlib
import time
from collections.abc import Sequence
from pathlib import Path

import click

from kepsolve.model.results import Result
from kepsolve.packing.program_files import as_lp, as_mps
from kepsolve.problem import Problem
from kepsolve.rejection.explicit_program import ExplicitProgram
from kepsolve.support.clock import Clock, OutOfTime

from . import answers
from .anytime import GRACE_SECONDS
from .stopper import Stopper


class ProgramOutput:
    def __init__(self, problem: Problem, mechanism: str, deadline: float | None, share: float) -> None:
        """Raises an InputError if the program cannot be written.

        ``deadline`` is a `time.monotonic`. `save` may use this ``share`` of the time that is left until then.
        """
        self._program, self._deadline, self._share = ExplicitProgram(problem, mechanism), deadline, share

    def save(self, paths: Sequence[Path], result: Result) -> None:
        """Complete the program until its time is up or Ctrl-C, and write it as it then is."""
        left = None if self._deadline is None else self._share * max(self._deadline - time.monotonic(), 0)

        def complete() -> None:
            with contextlib.suppress(OutOfTime):
                self._program.complete(result, Clock.after(left))

        if self._program.mechanism == "maxrp" and left != 0:
            click.echo("Adding rows to the program. Ctrl-C writes it with the rows that it has.", err=True)
        Stopper().run(complete, None if left is None else left + GRACE_SECONDS)
        named = self._program.named(result)
        answers.save(paths, lambda path: as_lp(named) if path.suffix.lower() == ".lp" else as_mps(named))
        click.echo(self._program.claim(result), err=True)
        if named.step > 0 and any(path.suffix.lower() == ".mps" for path in paths):
            click.echo("An .mps file minimises minus the value, so a solver reports it negated.", err=True)
