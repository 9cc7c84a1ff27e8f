"""Keeping two writers of one credits file from losing a round.

This is optimistic concurrency control. No lock is held during a solve. A writer remembers the digest of the
file that it read, and writes only if the file still has that digest. A lock on the file's folder makes one
step of that test and the writing.
"""

import hashlib
import os
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from kepsolve.errors import InputError
from kepsolve.formats.common.source import MAX_BYTES
from kepsolve.support.text import printable

# Another writer holds the lock for milliseconds.
_WAIT_SECONDS = 10.0


class ChangedMeanwhile(InputError):
    """Another command or program wrote the credits after we had read them."""

    def __init__(self, path: str | Path) -> None:
        super().__init__(
            f"{printable(path)}: this file was written by something else after the credits were read. "
            "It may hold a round that would be lost, so nothing was booked"
        )
        self.path = Path(path)

    def __reduce__(self) -> tuple[type["ChangedMeanwhile"], tuple[Path]]:
        return type(self), (self.path,)


def digest(path: str | Path) -> str | None:
    """A hash of the file's bytes, or None if there is no plain file that can be read."""
    if os.path.isfile(path):
        with suppress(OSError), open(path, "rb") as file:
            return hashlib.sha256(file.read(min(os.path.getsize(path), MAX_BYTES))).hexdigest()
    return None


@contextmanager
def locked(path: str | Path) -> Iterator[None]:
    """Keep other writers of credits out of the file's folder.

    The kernel holds the lock, so a crash leaves none behind. Where folders cannot be locked, as on Windows
    and some network disks, the block runs without a lock.
    """
    folder = Path(os.path.realpath(path)).parent
    with ExitStack() as undo:
        with suppress(ImportError, OSError):
            folder.mkdir(parents=True, exist_ok=True)
            descriptor = os.open(folder, os.O_RDONLY)
            undo.callback(os.close, descriptor)
            _acquire(descriptor, path)
        yield


def _acquire(descriptor: int, path: str | Path) -> None:
    import fcntl

    deadline = time.monotonic() + _WAIT_SECONDS
    while time.monotonic() < deadline:
        with suppress(BlockingIOError):
            return fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        time.sleep(0.01)
    raise InputError(f"{printable(path)}: another program keeps its folder locked, so nothing was written")
