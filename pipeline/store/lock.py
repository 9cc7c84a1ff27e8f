"""One writer a folder. The kernel holds the lock, so it ends with its process, however that ends.

Some shared file systems have no locks, or keep them within one machine (Lustre's localflock, NFS's
local_lock). So the holder also keeps rewriting a file, and a newcomer watches whether it changes.
"""

import itertools
import os
import socket
import threading
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from kepsolve.errors import InputError, InputWarning
from kepsolve.support.text import printable

from ..files import read_bytes
from ..platforms import require_posix

PULSE = ".kepsolve-pulse"
PULSE_SECONDS = 3.0
# What a run that was killed while writing leaves behind.
LEFTOVERS = (".run.json", "instances/.*", "results/.part-*", "superseded/**/.part-*")


def _busy(folder: Path, where: str = "") -> InputError:
    return InputError(f"another run{where} is using {folder}. Wait for it, or use another folder")


def _read_pulse(folder: Path) -> str:
    with suppress(OSError):
        return read_bytes(folder / PULSE).decode(errors="replace")
    return ""


def _refuse_if_alive(folder: Path, has_lock: bool) -> None:
    try:
        (folder / PULSE).touch(exist_ok=False)  # Of two runs that start together, only one succeeds.
        return
    except FileExistsError:
        first = _read_pulse(folder)
    except OSError:
        return  # Where nothing can be written, the run's first file gives the error.
    if has_lock and first.partition(" ")[0] == socket.gethostname():
        return
    for _ in range(30):
        time.sleep(PULSE_SECONDS / 10)
        if (now := _read_pulse(folder)) and now != first:
            raise _busy(folder, f" on {printable(now.partition(' ')[0])}")


@contextmanager
def _pulsing(folder: Path) -> Iterator[None]:
    over, counter, holder = threading.Event(), itertools.count(), f"{socket.gethostname()} {os.getpid()}"

    def beat() -> None:
        # In place and never empty. Closing the file is what makes NFS show it to other machines.
        with suppress(OSError), open(os.open(folder / PULSE, os.O_WRONLY | os.O_CREAT, 0o666), "w") as file:
            file.write(f"{holder} {next(counter)}".ljust(100))

    def keep_beating() -> None:
        while not over.wait(PULSE_SECONDS):
            beat()

    beat()
    thread = threading.Thread(target=keep_beating, daemon=True)
    thread.start()
    try:
        yield
    finally:
        over.set()
        thread.join()
        with suppress(OSError):
            (folder / PULSE).unlink()


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Make the folder if need be, and keep other runs out of it."""
    require_posix()
    import fcntl

    try:
        folder.mkdir(parents=True, exist_ok=True)
        file = (folder / ".lock").open("ab")
    except OSError as error:
        raise InputError(f"cannot use {folder} as a run folder: {error.strerror}") from None
    with file:
        has_lock = True
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise _busy(folder) from None
        except OSError:
            # Each run writes result files of its own, so a second one can only repeat work.
            message = f"the file system of {folder} has no locks: start only one run in it at a time"
            warnings.warn(message, InputWarning, stacklevel=1)
            has_lock = False
        _refuse_if_alive(folder, has_lock)
        with _pulsing(folder):
            for start in LEFTOVERS if has_lock else ():
                for leftover in folder.glob(f"{start}.{'[0-9a-f]' * 12}.tmp"):
                    leftover.unlink(missing_ok=True)
            yield
