"""A hint for a command that was given its plan before its pool."""

import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import click

from kepsolve import plans
from kepsolve.errors import InputError

from .invocation import command_line
from .pool_options import Reading


def _fit(reading: Reading, pool_file: Path, plan_file: Path) -> bool:
    """Whether these are a pool and a plan for it. A pipe cannot be read again."""
    if not (os.path.isfile(pool_file) and os.path.isfile(plan_file)):
        return False
    with warnings.catch_warnings(action="ignore"):
        try:
            plans.read_plan(plan_file, reading.load(pool_file).pool)
        except InputError:
            return False
    return True


@contextmanager
def swap_hint(reading: Reading, pool_file: Path, plan_file: Path) -> Iterator[None]:
    """Adds to an InputError if the two files fit only the other way round."""
    try:
        yield
    except InputError as error:
        if not _fit(reading, plan_file, pool_file) or _fit(reading, pool_file, plan_file):
            raise
        line = command_line(
            click.get_current_context().info_name or "", pool_file=plan_file, plan_file=pool_file
        )
        raise InputError(f"{error}\nThe arguments seem swapped. The pool comes first:\n  {line}") from None
