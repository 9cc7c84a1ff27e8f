"""Checks on the types of a caller's arguments. Each refusal says what to pass."""

import inspect
import os
from collections.abc import Iterable, Mapping
from numbers import Integral
from pathlib import Path
from typing import Any

from kepsolve.errors import InputError
from kepsolve.support.text import show


def wrong(name: str, value: object, wanted: str) -> InputError:
    plain = isinstance(value, str | bytes | int | float | tuple | list | os.PathLike | None)
    return InputError(f"{name} must be {wanted}, not {show(value) if plain else f'a {type(value).__name__}'}")


def as_path(name: str, value: Any) -> Path:
    if not isinstance(value, str | os.PathLike) or "\0" in (text := os.fsdecode(value)):
        raise wrong(name, value, "the path of a file")
    return Path(text)


def as_whole(name: str, value: Any) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise wrong(name, value, "a whole number")
    return int(value)


def as_name(name: str, value: Any) -> str:
    """An id or an agent. A number stands for its digits."""
    if isinstance(value, bool) or not isinstance(value, str | Integral):
        raise wrong(name, value, "text or a whole number")
    return str(value)


def as_list(name: str, value: Any, wanted: str) -> list[Any]:
    """Text and mappings can be iterated too, but would be misread."""
    if isinstance(value, str | bytes | Mapping) or not isinstance(value, Iterable):
        raise wrong(name, value, wanted)
    return list(value)


def as_items(name: str, value: Any, wanted: str) -> list[tuple[Any, Any]]:
    """The entries of a mapping, or of what has them as one does, such as a pandas Series."""
    if not callable(getattr(value, "items", None)):
        raise wrong(name, value, wanted)
    return list(value.items())


def function_name(function: Any) -> str:
    """The name of a user's function, of the function inside a ``partial``, or of a callable's class."""
    named = getattr(function, "func", function)
    return str(getattr(named, "__name__", type(named).__name__))


def takes(function: Any, count: int) -> bool:
    """Whether this can be called with so many arguments."""
    try:
        inspect.signature(function).bind(*range(count))
    except ValueError:
        return True  # Compiled functions may have no signature.
    except TypeError:
        return False
    return True
