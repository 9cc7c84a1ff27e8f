"""``kepsolve settle``: the credits after what really took place of a plan."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import click

from kepsolve.errors import InputError
from kepsolve.formats.common.source import Source
from kepsolve.model.rules import Rules
from kepsolve.support.text import printable

from .credit_options import CreditOptions, settle_credit_options
from .invocation import command_line
from .method_options import default_threads
from .pool_options import Reading, pool_options
from .rule_options import rule_options
from .swapped import swap_hint

if TYPE_CHECKING:
    from kepsolve.credits.ledger.booking import Booking, Transplant

    from .credit_files import CreditFiles


def _refusal(files: "CreditFiles", cause: str) -> InputError:
    return InputError(f"{printable(files.options.source)}: {cause}")


def _refuse_repeat(files: "CreditFiles", transplants: Sequence["Transplant"]) -> None:
    """Refuse to book a round that the ledger holds, and say how to go on."""
    if not (found := files.repeated(transplants)):
        files.warn_of_possible_repeat(transplants)
        return
    repeat = next((each for each in found if each.booking is files.repaired_round), found[0])
    options = files.options
    number = repeat.booking.round
    more = ["--rebook", *([] if repeat.same_pool else ["--round", str(number)])]
    more += [] if options.target or options.overwrite else ["--overwrite-credits"]
    if repeat.same_pool:
        advice = "To correct that round"
        otherwise = "If this is a further round on the same pool, add --book-again"
    else:
        advice = f"If this plan is all that took place in round {number}"
        otherwise = (
            f"If it is a later round, first correct round {number} on what took place then. "
            "If the same ids stand for other people, add --book-again"
        )
    raise _refusal(
        files,
        f"{repeat}, and settling would count it twice. {advice}, run\n"
        f"  {command_line('settle', more=more)}\n{otherwise}",
    )


def _round_to_correct(
    files: "CreditFiles", transplants: Sequence["Transplant"], number: int | None
) -> "Booking":
    """The round that ``--round`` names, else the last on this pool, else the one with all the transplants.

    To have some transplants in common is not enough: a later round may plan again what fell through.
    """
    found = files.repeated(transplants)
    if number is not None:
        booking = next((each for each in files.given.history if each.round == number), None)
        if booking is None:
            raise _refusal(files, f"the credits have no record of a round {number}")
    elif files.repaired_round:
        booking = files.repaired_round
    elif not found:
        raise _refusal(
            files,
            "the credits record no round on this pool or with these transplants, so there is none to rebook. "
            "Name the round with --round N, or give the credits from before it without --rebook",
        )
    elif found[0].same_pool or (len(found) == 1 and set(found[0].transplants) == set(transplants)):
        booking = found[0].booking
    else:
        raise _refusal(
            files, f"{found[0]}, but it is unclear which round this plan replaces: name it with --round N"
        )
    return booking


@click.command()
@click.argument("pool_file", metavar="POOL", type=click.Path(path_type=Path))
@click.argument("plan_file", metavar="PLAN", type=click.Path(path_type=Path))
@settle_credit_options
@click.option("--rebook", is_flag=True, help="Correct a round that the credits already hold.")
@click.option(
    "--round",
    "number",
    type=click.IntRange(min=1),
    metavar="N",
    help="With --rebook: the round to correct.  [default: the one with this pool or these transplants]",
)
@pool_options
@rule_options
@click.option(
    "--threads",
    type=click.IntRange(1, 256),
    default=default_threads,
    show_default="all",
    metavar="N",
    help="The cores that the fair shares may use.",
)
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
def command(
    pool_file: Path,
    plan_file: Path,
    credits: CreditOptions | None,
    rebook: bool,
    number: int | None,
    reading: Reading,
    rules: Rules,
    threads: int,
    as_json: bool,
) -> None:
    """Settle credits on what took place of a plan.

    POOL and the rules are those that solve was given. PLAN is its plan, as JSON or as a table of donor and
    recipient, or the repair of that plan. Delete from it each transplant that did not take place.

    If solve --credits has booked the round, correct it: give --rebook and your latest credits file. Without
    --rebook, the plan is booked as the next round after those in --credits.
    """
    if credits is None:
        raise click.UsageError("Give the credits from before the round with --credits FILE.")
    if number and not rebook:
        raise click.UsageError("--round needs --rebook.")
    if rebook and credits.book_again:
        raise click.UsageError("Give --rebook or --book-again, not both.")
    from kepsolve.credits import performed
    from kepsolve.credits.ledger import warn
    from kepsolve.credits.ledger.booking import transplants_of
    from kepsolve.credits.ledger.corrections import check_shares
    from kepsolve.credits.ledger.locking import ChangedMeanwhile
    from kepsolve.credits.one_round import settlement
    from kepsolve.plans import document
    from kepsolve.problem import Problem

    from . import answers
    from .credit_files import CreditFiles
    from .share_progress import watched_shares

    with swap_hint(reading, pool_file, plan_file):
        pool = reading.load(pool_file).pool
        problem = Problem(pool, rules)
        source = Source(plan_file)
        solution, earlier = performed.load(source, pool, rules), performed.planned_before_repair(source)
    if broken := performed.pieces_in_words(pool, solution):
        warn(f"{printable(plan_file)}: {broken}")
    files, transplants = replace(CreditFiles.open(credits, pool), earlier=earlier), transplants_of(solution)
    if rebook:
        files = replace(files, rebooked=_round_to_correct(files, transplants, number))
        if refusal := files.counted_elsewhere(transplants):
            raise refusal
    elif not credits.book_again:
        _refuse_repeat(files, transplants)
    files.check_target()
    fair = files.booked_shares(pool.agents) or watched_shares(problem, files.rule, threads=threads)
    settled = settlement(problem, solution, files.rule, fair, files.before)
    if files.rebooked:
        check_shares(files.rebooked, settled.booking)
    files.warn_of_later_credits(settled)
    try:
        files.save(settled)
    except ChangedMeanwhile as error:
        raise InputError(f"{error}. Settle again, with --credits {printable(error.path)}") from None
    if as_json:
        click.echo(document.versioned(files.to_dict(settled)), nl=False)
    else:
        rows, notes = files.grid(settled)
        answers.echo([files.title(settled), *answers.table(rows), *notes])
    files.say_written()
