"""Standard output and error that cannot end a command half-way.

A reader such as ``head`` may leave at any time. The command still writes its files, and its exit status
still gives its own result.
"""

import errno
import io
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import click

from kepsolve.support.text import printable

# Windows reports a closed pipe as an invalid argument.
READER_LEFT = {errno.EPIPE, errno.ECONNRESET, *([errno.EINVAL] if sys.platform == "win32" else [])}


def say(text: str) -> None:
    """One line on standard error, which cannot steer the terminal."""
    click.echo(printable(text), err=True)


class _Outlet(io.FileIO):
    """After its first error it drops what it is given."""

    error: OSError | None = None

    def write(self, data: Any) -> int:
        if self.error is None:
            try:
                return super().write(data)
            except OSError as error:
                self.error = error
        return len(data)


@contextmanager
def _guarded(name: str) -> Iterator[_Outlet | None]:
    stream = getattr(sys, name)
    # A stream that a caller has replaced is theirs, and a Windows console is no plain file.
    if stream is None or stream is not getattr(sys, f"__{name}__") or stream.isatty():
        yield None
        return
    stream.flush()
    outlet = _Outlet(stream.fileno(), "w", closefd=False)
    guard = io.TextIOWrapper(io.BufferedWriter(outlet), stream.encoding, stream.errors, line_buffering=True)
    setattr(sys, name, guard)
    try:
        yield outlet
    finally:
        guard.flush()
        setattr(sys, name, stream)


@contextmanager
def guarded_output() -> Iterator[None]:
    """Output that is lost for another reason, such as a full disk, gives an error and status 2 at the end."""
    with _guarded("stderr"), ExitStack() as stack:
        outlet = stack.enter_context(_guarded("stdout"))
        try:
            yield
        finally:
            stack.close()
            if outlet and outlet.error and outlet.error.errno not in READER_LEFT:
                print(f"Error: cannot write the output: {outlet.error.strerror}", file=sys.stderr)
                raise SystemExit(2)
