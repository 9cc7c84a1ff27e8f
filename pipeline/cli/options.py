"""Options that several commands share are declared once, as a tuple, and added together."""

from collections.abc import Callable, Sequence
from typing import Any, TypeVar

Command = TypeVar("Command", bound=Callable[..., object])


def with_options(options: Sequence[Callable[[Any], Any]], command: Command) -> Command:
    """Add the options, which ``--help`` then lists in this order."""
    for option in reversed(options):
        command = option(command)
    return command
