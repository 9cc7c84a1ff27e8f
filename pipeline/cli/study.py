"""``kepsolve study``."""

import click

from .running import open_study


@click.command("study")
@click.argument("name", required=False)
def command(name: str | None) -> None:
    """Print a built-in study, to edit and run, or list them all.

    NAME may also be a run folder, whose study is then printed.
    """
    from ..studies import built_in_names, built_in_text

    names = built_in_names()
    if name is None:
        width = max(map(len, names))
        for known in names:
            click.echo(f"{known:{width}}  {built_in_text(known).splitlines()[0].removeprefix('# ')}")
    else:
        click.echo(built_in_text(name) if name in names else open_study(name).text, nl=False)
