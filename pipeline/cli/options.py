"""Options that several commands share are declared once, as a tuple, and added together."""

from collections.abc import Callable, Sequence
from functools import wraps
from inspect import signature
from typing import Any, TypeVar

Command = TypeVar("Command", bound=Callable[..., object])


def with_options(options: Sequence[Callable[[Any], Any]], command: Command) -> Command:
    """Add the options, which ``--help`` then lists in this order."""
    for option in reversed(options):
        command = option(command)
    return command


def option_group(
    name: str, options: Sequence[Callable[[Any], Any]], build: Callable[..., object]
) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """A decorator that adds the options. They go to ``build``, and its result to the command as ``name``."""

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        @wraps(command)
        def grouped(**given: Any) -> None:
            built = build(**{key: given.pop(key) for key in signature(build).parameters})
            command(**{name: built}, **given)

        return with_options(options, grouped)

    return decorate
