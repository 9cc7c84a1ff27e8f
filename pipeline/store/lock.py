"""One writer a folder. The kernel holds the lock, so it ends with its process, however that ends."""

import fcntl
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from kepsolve.errors import InputError, InputWarning

# What a run that was killed while writing leaves behind.
LEFTOVERS = (".run.json.*.tmp", "instances/.*.tmp", "results/.part-*.tmp")


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Make the folder if need be, and keep other runs out of it."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        file = (folder / ".lock").open("ab")
    except OSError as error:
        raise InputError(f"cannot use {folder} as a run folder: {error.strerror}") from None
    with file:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(f"another run is using {folder}. Wait for it, or use another folder") from None
        except OSError:
            # Each run writes result files of its own, so a second one can only repeat work.
            message = f"the file system of {folder} has no locks: start only one run in it at a time"
            warnings.warn(message, InputWarning, stacklevel=1)
        else:
            for pattern in LEFTOVERS:
                for leftover in folder.glob(pattern):
                    leftover.unlink(missing_ok=True)
        yield
