"""``kepsolve ledger``: the balances and the history of a credits file."""

from pathlib import Path

import click

from kepsolve import plans
from kepsolve.errors import InputError
from kepsolve.support.files import refuse_overwriting, write_atomic
from kepsolve.support.text import counted, printable

from .output_paths import check_output_files


@click.command()
@click.argument("credits_file", metavar="CREDITS", type=click.Path(path_type=Path))
@click.option(
    "--out",
    "-o",
    "page",
    type=click.Path(path_type=Path),
    metavar="FILE",
    help="Also write the ledger as .html, with a plot.",
)
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
def command(credits_file: Path, page: Path | None, as_json: bool) -> None:
    """Show the balances and the history of credits."""
    from kepsolve.credits import Credits
    from kepsolve.credits.ledger import neighbours, tables, warn
    from kepsolve.credits.ledger import page as ledger_page
    from kepsolve.plans import document

    from . import answers

    if page:
        check_output_files([page], "the page", plans.PAGES)
        refuse_overwriting([page], [credits_file], "the credits")
    others = neighbours.beside(credits_file)
    if others and not credits_file.exists():
        raise InputError(printable(f"{credits_file}: there is no such file. {neighbours.sentence(others)}"))
    credits = Credits.read(credits_file)
    if later := {path: other for path, other in others.items() if other.rounds > credits.rounds}:
        warn(printable(f"there are credits with more rounds: {neighbours.files_in_words(later)}"))
    if as_json:
        balances = {agent: float(credit) for agent, credit in credits.balances.items()}
        history = [booking.to_dict(float) for booking in credits.history]
        data = {"rounds": credits.rounds, "balances": balances, "history": history}
        click.echo(document.versioned(data), nl=False)
    else:
        title = f"Credits after {counted(credits.rounds, 'round')}; an agent is owed what is above 0"
        grids = {title: tables.balance_grid(credits)}
        grids |= {
            f"Round {each.round}: {tables.about(each)}": tables.round_grid(each) for each in credits.history
        }
        lines = [
            line for head, (rows, notes) in grids.items() for line in ("", head, *answers.table(rows), *notes)
        ]
        answers.echo(lines[1:])
    if page:
        write_atomic(page, ledger_page.dump(credits, str(credits_file)))
        click.echo(f"Wrote {printable(page)}", err=True)
