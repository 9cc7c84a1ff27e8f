"""What the running command was given and has warned of, for its pages and for advice on what to run next."""

import shlex
from collections.abc import Collection
from pathlib import Path

import click
from click.core import ParameterSource

from kepsolve.support.text import printable

_WARNINGS = f"{__name__}.warnings"


def warnings_of(ctx: click.Context | None = None) -> list[str]:
    """The warnings so far. Whoever shows one adds it here."""
    shown: list[str] = (ctx or click.get_current_context()).meta.setdefault(_WARNINGS, [])
    return shown


def command_line(name: str, without: Collection[str] = (), more: Collection[str] = (), **other: Path) -> str:
    """The command ``name`` with this one's arguments, ready for a shell.

    The parameters ``without`` are left out, those in ``other`` get these values, and ``more`` words follow.
    """
    ctx, words = click.get_current_context(), ["kepsolve", name]
    for param in ctx.command.params:
        key = param.name or ""
        if key in without or ctx.get_parameter_source(key) != ParameterSource.COMMANDLINE:
            continue
        value = {**ctx.params, **other}[key]
        if not isinstance(param, click.Option):
            words.append(f"./{value}" if str(value).startswith("-") else str(value))
        elif param.is_flag:
            words.append(param.opts[0] if value else param.secondary_opts[0])
        else:
            for each in value if param.multiple else [value]:
                text = ",".join(map(str, each)) if isinstance(each, list | tuple) else str(each)
                words += [param.opts[0], text]
    return printable(shlex.join([*words, *more]))
