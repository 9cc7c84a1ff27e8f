"""``kepsolve generate``."""

from pathlib import Path

import click

from kepsolve.support.text import counted

from ..platforms import require_posix
from .output_paths import check_writable
from .running import open_study, sets_option


@click.command("generate")
@click.argument("study")
@click.option("--out", type=click.Path(path_type=Path), required=True, metavar="DIR", help="The run folder.")
@sets_option
def command(study: str, out: Path, sets: tuple[str, ...]) -> None:
    """Write the instances of a study as Parquet.

    STUDY is a TOML file or the name of a built-in study. `run` does this by itself where needed.
    """
    require_posix()
    check_writable(out, is_folder=True)
    from ..driver import generate

    names = generate(open_study(study), out, sets)
    click.echo(f"The instances of {counted(len(names), 'set')} are in {out / 'instances'}")
