"""The systems on which studies can run."""

from importlib.util import find_spec

from kepsolve.errors import InputError


def require_posix() -> None:
    """The runner needs file locks, process groups and signals. Call this before importing it."""
    if not all(map(find_spec, ("fcntl", "pwd", "resource"))):
        raise InputError("running a study needs Linux or macOS. On Windows, use WSL")
