"""Writing files so that a reader, or a crash, never meets half of one."""

import os
import secrets
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from kepsolve.errors import InputError
from kepsolve.support.text import printable


def is_stream(path: Path) -> bool:
    """Whether this is a pipe or a device, such as /dev/stdout, which must not be replaced."""
    plain = os.path.isfile(path) or os.path.isdir(path)
    return os.path.exists(path) and (not plain or path.parent in (Path("/dev"), Path("/dev/fd")))


@contextmanager
def atomic(path: str | Path) -> Iterator[Path]:
    """Yield a scratch path to write to, which replaces ``path`` when the block ends without error.

    Missing folders are made. An OSError becomes an InputError that names ``path``.
    """
    path = Path(path)
    try:
        if path.is_dir():
            raise InputError(f"{path}: cannot write a file here, because it is a folder")
        if is_stream(path):
            with suppress(BrokenPipeError):  # Its reader has all that it wants.
                yield path
            return
        target = Path(os.path.realpath(path))
        target.parent.mkdir(parents=True, exist_ok=True)
        scratch = target.with_name(f".{target.name[:50]}.{secrets.token_hex(6)}.tmp")
        try:
            yield scratch
            with scratch.open("rb+") as written:
                os.fsync(written.fileno())
            if target.exists():
                scratch.chmod(target.stat().st_mode & 0o777)  # A private file stays private.
            scratch.replace(target)
        finally:
            with suppress(OSError):
                scratch.unlink()
    except OSError as error:
        raise InputError(f"{path}: cannot write the file: {error.strerror or error}") from None


def write_atomic(path: str | Path, content: str | bytes) -> None:
    """Write a whole file, text as UTF-8, or leave what was there."""
    with atomic(path) as scratch:
        scratch.write_bytes(content.encode() if isinstance(content, str) else content)


def same_file(one: str | Path, other: str | Path) -> bool:
    """Whether both paths exist and lead to one file, perhaps through links."""
    try:
        return os.path.samefile(one, other)
    except OSError:
        return False


def refuse_overwriting(outputs: Iterable[Path], kept: Collection[Path], what: str = "the input") -> None:
    """Raise an InputError if an output is one of the ``kept`` files, which need not exist yet."""
    for output in outputs:
        if any(same_file(output, own) or os.path.realpath(output) == os.path.realpath(own) for own in kept):
            raise InputError(f"{printable(output)}: this would overwrite {what}; choose another name")
