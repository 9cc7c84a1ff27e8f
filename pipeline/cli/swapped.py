"""A hint for a command that was given its plan before its pool."""

import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING

import click

from kepsolve import plans
from kepsolve.errors import InputError

from .invocation import command_line
from .pool_options import Reading

if TYPE_CHECKING:
    from kepsolve.model.pool import Pool


def _as_pool(reading: Reading, path: Path) -> "Pool | None":
    """The pool in a file, if it holds one. A pipe cannot be read again."""
    with suppress(InputError):
        return reading.load(path).pool if os.path.isfile(path) else None
    return None


def _is_plan(path: Path, pool: "Pool") -> bool:
    with suppress(InputError):
        return os.path.isfile(path) and plans.read_plan(path, pool) is not None
    return False


def _seem_swapped(reading: Reading, pool_file: Path, plan_file: Path) -> bool:
    """Whether the second file is a pool, and the first a plan for it."""
    with warnings.catch_warnings(action="ignore"):
        second = _as_pool(reading, plan_file)
        if second is None or not _is_plan(pool_file, second):
            return False
        # Any plan can be read as a pool, but only in a real one does somebody have a choice of arcs.
        has_choice = any(len(set(ends.tolist())) < len(ends) for ends in (second.tail, second.head))
        return has_choice or _as_pool(reading, pool_file) is None


@contextmanager
def swap_hint(reading: Reading, pool_file: Path, plan_file: Path) -> Iterator[None]:
    """Adds to an InputError if the two files fit only the other way round."""
    try:
        yield
    except InputError as error:
        if not _seem_swapped(reading, pool_file, plan_file):
            raise
        line = command_line(
            click.get_current_context().info_name or "", pool_file=plan_file, plan_file=pool_file
        )
        raise InputError(f"{error}\nThe arguments seem swapped. The pool comes first:\n  {line}") from None
