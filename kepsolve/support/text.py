"""A user's values and our own counts, as they go into messages."""

from collections.abc import Collection

from kepsolve.errors import InputError


def show(value: object) -> str:
    """A user's value for a message: quoted, short, and free of control characters."""
    text = repr(value)
    return text if len(text) <= 60 else f"{text[:57]}..."


def printable(value: object) -> str:
    """A path, or a library's message, as one line that cannot steer a terminal."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in str(value))


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def check_choice(name: str, value: object, choices: Collection[str]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{name} must be one of {', '.join(choices)}, not {value!r}")
