"""Running a scheduler's commands, any of which may hang, and may print a site's banner."""

import os
import signal
import subprocess
import tempfile
import time
from collections.abc import Mapping, Sequence
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from pathlib import Path

from kepsolve.errors import KepsolveError
from kepsolve.support.endings import how_it_ended
from kepsolve.support.text import printable

WORDS_SHOWN = 1500


class CommandError(KepsolveError):
    """A command did not do its job. The message holds its own words."""


class RefusedError(CommandError):
    """It ended by itself, and said no."""


@dataclass(frozen=True)
class Reply:
    program: str
    code: int
    out: str
    err: str

    def saying(self, what: str) -> str:
        lines = [line.strip() for line in f"{self.out}\n{self.err}".splitlines()]
        words = printable(" / ".join(filter(None, lines)))
        words = words if len(words) <= WORDS_SHOWN else f"...{words[-WORDS_SHOWN:]}"
        return f"{self.program} {what}: {words}" if words else f"{self.program} {what}"

    def failure(self) -> CommandError:
        return CommandError(self.saying(f"failed with {how_it_ended(self.code)}"))

    def checked(self) -> "Reply":
        if self.code:
            raise self.failure()
        return self


class Commands:
    def __init__(self, timeout: float, environment: Mapping[str, str]) -> None:
        self._timeout, self._environment = timeout, environment
        self.cut_off = float("inf")
        """A ``time.monotonic`` by which any command must end. Another thread may set it."""

    def run(self, command: Sequence[str], stdin: Path | None = None) -> Reply:
        # Files, not pipes: PBS's qsub leaves a daemon behind that would hold a pipe open.
        try:
            with ExitStack() as stack:
                out, err = (stack.enter_context(tempfile.TemporaryFile()) for _ in range(2))
                process = subprocess.Popen(
                    command,
                    stdin=stack.enter_context(stdin.open("rb")) if stdin else subprocess.DEVNULL,
                    stdout=out,
                    stderr=err,
                    env=self._environment,
                    start_new_session=True,  # Out of the reach of Ctrl-C.
                )
                ended = self._wait(process)
                out.seek(0)
                err.seek(0)
                texts = (file.read().decode(errors="replace") for file in (out, err))
                reply = Reply(command[0], process.returncode, *texts)
        except OSError as error:
            raise CommandError(f"{command[0]} cannot be run: {error.strerror}") from None
        if not ended:
            raise CommandError(reply.saying(f"did not answer within {self._timeout:g} s"))
        return reply

    def _wait(self, process: "subprocess.Popen[bytes]") -> bool:
        deadline = time.monotonic() + self._timeout
        while time.monotonic() < min(deadline, self.cut_off):
            with suppress(subprocess.TimeoutExpired):
                process.wait(0.1)
                return True
        with suppress(OSError, subprocess.TimeoutExpired):
            os.killpg(process.pid, signal.SIGKILL)  # With whatever a site's wrapper has started.
            process.wait(1)
        return False
