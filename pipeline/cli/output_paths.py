"""Checking a command's output paths before its work starts, so that a long solve is not lost to a typo."""

import os
import tempfile
from collections.abc import Collection, Iterable
from contextlib import suppress
from pathlib import Path

from kepsolve import plans
from kepsolve.errors import InputError
from kepsolve.support.files import is_stream
from kepsolve.support.text import printable


def check_writable(path: Path, *, is_folder: bool = False) -> None:
    """Raise an InputError unless a file can be written at this path or, with ``is_folder``, inside it.

    A missing folder passes if it can be made, as writing does that. The check leaves nothing behind.
    """

    def refusal(cause: object) -> InputError:
        kind = "folder" if is_folder else "file"
        return InputError(f"{printable(path)}: cannot write a {kind} here, because {cause}")

    if not is_folder and is_stream(path):
        return
    target = Path(os.path.realpath(path))
    first = [target] if is_folder else []
    folder = next(each for each in (*first, *target.parents) if os.path.exists(each))
    if not folder.is_dir():
        raise refusal(f"{printable(folder)} is not a folder")
    if not is_folder and os.path.isdir(target):
        raise refusal("it is a folder")
    try:
        with suppress(FileNotFoundError):
            target.stat()  # Fails for a name that is too long, and for a loop of links.
        # Only a real attempt tells: permissions do not show a read-only disk, and do not bind root.
        with tempfile.NamedTemporaryFile(dir=folder, prefix="."):
            pass
    except OSError as error:
        raise refusal(f"the folder {printable(folder)} does not take it: {error.strerror or error}") from None


def check_output_files(paths: Iterable[Path], what: str, suffixes: Collection[str]) -> None:
    """Raise an InputError unless each path can be written and has a suffix for ``what``, as "a plan"."""
    for path in paths:
        check_writable(path)
        plans.check_output(path, what, suffixes)
