"""What the solves within a ``with`` block may use, whichever function starts them. No optimum changes."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NamedTuple

from kepsolve.mechanisms.checkpoint import Checkpoint
from kepsolve.support.workers import Workers


class Resources(NamedTuple):
    """``workers`` take the place of the processes of ``threads``. Only ``maxrp`` uses either."""

    workers: Workers | None = None
    checkpoint: Checkpoint | None = None


_IN_USE: ContextVar[Resources | None] = ContextVar("resources", default=None)


def in_use() -> Resources:
    return _IN_USE.get() or Resources()


@contextmanager
def using(workers: Workers | None = None, checkpoint: Checkpoint | None = None) -> Iterator[None]:
    """The caller shuts the workers down, and saves the checkpoint at the end."""
    token = _IN_USE.set(Resources(workers, checkpoint))
    try:
        yield
    finally:
        _IN_USE.reset(token)
