"""``kepsolve settle``: the credits after what really took place of a plan."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import click

from kepsolve import plans
from kepsolve.errors import InputError
from kepsolve.formats.source import Source
from kepsolve.model.rules import Rules
from kepsolve.support.text import printable

from .credit_options import CreditOptions, credit_options
from .invocation import command_line
from .pool_options import Reading, pool_options
from .rule_options import rule_options
from .swapped import swap_hint

if TYPE_CHECKING:
    from .credit_files import CreditFiles


def _guarded(files: "CreditFiles", rebook: bool, book_again: bool) -> "CreditFiles":
    """No round is booked twice by mistake."""
    from kepsolve.credits.guards import held

    booked, options = files.booked, files.options
    if rebook and not booked:
        raise InputError(
            f"{printable(options.source)}: the credits record no round on this pool, so there is none to "
            "rebook. Give the pool as solve had it, or the credits from before the round without --rebook"
        )
    if booked and not (rebook or book_again):
        more = ["--rebook", *([] if options.target or options.overwrite else ["--overwrite-credits"])]
        raise InputError(
            f"{printable(options.source)}: {held(booked)}, and settling would count it twice. "
            f"To correct that round, run\n  {command_line('settle', more=more)}\n"
            "If this is a further round on the same pool, add --book-again"
        )
    return replace(files, rebooked=booked) if rebook else files


@click.command()
@click.argument("pool_file", metavar="POOL", type=click.Path(path_type=Path))
@click.argument("plan_file", metavar="PLAN", type=click.Path(path_type=Path))
@credit_options
@click.option("--rebook", is_flag=True, help="Correct the round on this pool that the credits already hold.")
@click.option("--book-again", is_flag=True, help="Book a further round on a pool that the credits hold.")
@pool_options
@rule_options
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
def command(
    pool_file: Path,
    plan_file: Path,
    credits: CreditOptions | None,
    rebook: bool,
    book_again: bool,
    reading: Reading,
    rules: Rules,
    as_json: bool,
) -> None:
    """Settle credits on what took place of a plan.

    POOL and --credits are those that solve was given. PLAN is its plan, as JSON or as a table of donor and
    recipient, less the exchanges that did not take place. With --rebook, --credits is any later file.
    """
    if credits is None:
        raise click.UsageError("Give the credits from before the round with --credits FILE.")
    if rebook and book_again:
        raise click.UsageError("Give --rebook or --book-again, not both.")
    from kepsolve.credits.guards import check_shares
    from kepsolve.credits.rounds import settlement
    from kepsolve.credits.sharing import fair_shares
    from kepsolve.plans import document
    from kepsolve.rejection.problem import Problem

    from . import answers
    from .credit_files import CreditFiles

    with swap_hint(reading, pool_file, plan_file):
        pool = reading.load(pool_file).pool
        problem = Problem(pool, rules)
        solution = plans.load(Source(plan_file), pool, rules)
    files = _guarded(CreditFiles.open(credits, pool), rebook, book_again)
    files.check_target()
    settled = files.stamped(settlement(problem, solution, fair_shares(problem, files.rule), files.before))
    if files.rebooked:
        check_shares(files.rebooked, settled.booking)
    files.warn_of_later_credits(settled)
    if as_json:
        click.echo(document.versioned(files.to_dict(settled)), nl=False)
    else:
        rows, notes = files.grid(settled)
        answers.echo([files.title(settled), *answers.table(rows), *notes])
    files.save(settled)
