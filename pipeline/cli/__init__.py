"""The ``kepsolve`` command. Command modules import heavy libraries inside their functions."""

import warnings
from functools import partial
from importlib import import_module
from typing import Any

import click

from kepsolve import __version__
from kepsolve.errors import InputError, InputWarning, KepsolveError

from .invocation import warnings_of
from .output import guarded_output

# By reader, as --help lists them. Each name is a module of this package with a click command ``command``.
GROUPS = {
    "For analysts, on one pool": ("solve", "verify", "repair", "convert"),
    "For coordinators, from round to round": ("settle", "ledger"),
    "For researchers, on many pools": (
        *("reproduce", "simulate", "study", "generate", "run"),
        *("status", "report", "merge", "export"),
    ),
}
COMMANDS = tuple(name for names in GROUPS.values() for name in names)


def _show_warning(ctx: click.Context, message: Warning | str, *_: object, **__: object) -> None:
    warnings_of(ctx).append(str(message))
    click.echo(f"Warning: {message}", err=True)


class Commands(click.Group):
    """Loads commands on demand, and turns our errors and warnings into plain messages."""

    def main(self, *args: Any, **kwargs: Any) -> Any:
        with guarded_output():
            return super().main(*args, **kwargs)

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        command: click.Command = import_module(f"{__name__}.{cmd_name}").command
        return command

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        width = max(map(len, COMMANDS))
        for title, names in GROUPS.items():
            commands = {name: self.get_command(ctx, name) for name in names}
            with formatter.section(title):
                formatter.write_dl(
                    [
                        (name.ljust(width), command.get_short_help_str(limit=200))
                        for name, command in commands.items()
                        if command
                    ]
                )

    def invoke(self, ctx: click.Context) -> Any:
        with warnings.catch_warnings():
            warnings.simplefilter("default", InputWarning)
            warnings.showwarning = partial(_show_warning, ctx)
            try:
                return super().invoke(ctx)
            except KepsolveError as error:
                click.echo(f"Error: {error}", err=True)
                ctx.exit(2 if isinstance(error, InputError) else 1)
            except MemoryError as error:
                click.echo(f"Error: the machine ran out of memory. {error}".strip(), err=True)
                ctx.exit(1)
            except KeyboardInterrupt:
                # Click would exit with 1, which from verify means that an agent rejects the plan.
                click.echo("Interrupted.", err=True)
                ctx.exit(130)


@click.group(cls=Commands, context_settings={"help_option_names": ["-h", "--help"], "show_default": True})
@click.version_option(__version__, prog_name="kepsolve")
def main() -> None:
    """Rejection-proof kidney exchange between several hospitals or countries."""
