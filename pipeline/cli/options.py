"""Options that several commands share are declared once, as a tuple, and added together."""

import math
from collections.abc import Callable, Sequence
from functools import wraps
from inspect import signature
from typing import Any, TypeVar

import click

Command = TypeVar("Command", bound=Callable[..., object])


def with_options(options: Sequence[Callable[[Any], Any]], command: Command) -> Command:
    """Add the options, which ``--help`` then lists in this order."""
    for option in reversed(options):
        command = option(command)
    return command


def _seconds(ctx: click.Context, param: click.Parameter, value: float | None) -> float | None:
    if value is not None and not value >= 0:
        raise click.BadParameter(f"it must be 0 seconds or more, not {value:g}.")
    return None if value == math.inf else value


def time_limit_option(meaning: str) -> Callable[[Command], Command]:
    return click.option("--time-limit", type=float, callback=_seconds, metavar="SECONDS", help=meaning)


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
