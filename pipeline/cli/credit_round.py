"""``--credits`` in ``solve`` and ``repair``. Unlike the command modules, this one loads the solver."""

import math
import shlex
import time
from dataclasses import replace
from functools import partial

import click

from kepsolve.credits import Settlement
from kepsolve.credits.fair_shares import quicker_rules, shares_clock
from kepsolve.credits.ledger import tables, warn
from kepsolve.credits.ledger.locking import ChangedMeanwhile
from kepsolve.credits.one_round import RoundAssessor, settlement
from kepsolve.errors import InputError, KepsolveError
from kepsolve.formats import Loaded
from kepsolve.games.repair import RepairProblem
from kepsolve.games.side_by_side import Assessor
from kepsolve.model.method import Method
from kepsolve.model.objectives import CREDITS
from kepsolve.model.plan_in_context import Assessment
from kepsolve.model.rules import Rules
from kepsolve.plans import document
from kepsolve.problem import Problem
from kepsolve.support.clock import OutOfTime
from kepsolve.support.text import printable

from . import answers, anytime
from .credit_files import CreditFiles
from .plan_outputs import PlanOutputs
from .share_progress import watched_shares

# The part of the time limit that the shares may use. If that is too little, the rest still buys a plan.
SHARES_PART = 0.75


def solve_round(
    problem: Problem,
    method: Method,
    credits: CreditFiles,
    time_limit: float | None,
    started: float,
    outputs: PlanOutputs,
    as_json: bool,
    loaded: Loaded,
    alternatives: int = 0,
) -> None:
    """Find the round's plan, show and save it, and then book it. The limit counts from ``started``.

    A repair replaces its round if that is booked, and has the shares of the pool before the failures.
    """
    repair = problem if isinstance(problem, RepairProblem) else None
    programme = repair.programme if repair else problem
    credits = credits.repairing(repair.damage) if repair else credits
    credits.check_target(outputs.paths)
    show = partial(_show, problem, outputs, as_json, loaded, credits)
    left = math.inf if time_limit is None else started + time_limit - time.monotonic()
    try:
        fair = credits.booked_shares(problem.pool.agents) or watched_shares(
            programme, credits.rule, shares_clock(SHARES_PART * left), method.threads
        )
    except OutOfTime:
        show(anytime.watch(Assessor(problem, method, alternatives=alternatives), time_limit, started))
        raise KepsolveError(
            f"the time ran out before the {credits.rule} shares were known. So this plan takes no account of "
            "the credits, and is not booked. If it is used, `kepsolve settle` books it. Otherwise give a "
            "longer --time-limit" + quicker_rules(credits.rule, ", or --shares {}")
        ) from None
    assessor = RoundAssessor(problem, method, credits.before, fair, alternatives)
    assessment = anytime.watch(assessor, time_limit, started)
    result = assessment.result
    if assessor.had_no_choice and not repair:
        warn(_no_choice(problem.rules))
    settled = settlement(programme, result.solution, credits.rule, fair, credits.before)
    is_unsafe = method.mechanism != "social" and result.rejection_proof is None
    is_final = not (assessor.interrupted or assessor.error or is_unsafe) and result.is_complete
    refusal = _check_for_repeat(credits, settled) if is_final else None
    if is_booked := is_final and not refusal:
        credits.warn_of_later_credits(settled)
    # The plan goes first: credits must not move on for a plan that could not be saved.
    show(assessment, settled, is_booked)
    if not result.is_complete:
        cause = "the plan leaves out a required recipient" if result.unserved else "there is no plan"
        cause = "the plan is only a fallback" if result.is_fallback else cause
        click.echo(f"No credits were written, since {cause}.", err=True)
        anytime.exit_if_incomplete(result)
        return
    if refusal:
        raise refusal
    if not is_booked:
        click.echo("No credits were written. If this plan is used, `kepsolve settle` writes them.", err=True)
        return
    try:
        credits.save(settled)
    except ChangedMeanwhile as error:
        raise InputError(
            f"{error}. Solve again with --credits {printable(error.path)}, or book this plan there with "
            "`kepsolve settle`"
        ) from None
    credits.say_written()


def _no_choice(rules: Rules) -> str:
    higher = ["count", CREDITS, *(name for name in rules.objectives if name not in ("count", CREDITS))]
    return (
        "the credits had no choice left: all the best plans give each agent the same number of transplants. "
        f"To rank credits higher, give --objectives {shlex.quote(','.join(higher))}, or the same in the rules"
    )


def _check_for_repeat(credits: CreditFiles, settled: Settlement) -> InputError | None:
    """The error for a round that must not be booked. Where there is only a doubt, this warns."""
    options, transplants = credits.options, settled.transplants or ()
    if credits.rebooked:
        return credits.counted_elsewhere(transplants)
    if options.book_again:
        return None
    if not (found := credits.repeated(transplants)):
        credits.warn_of_possible_repeat(transplants)
        return None
    # The same pool, unedited, may be played over several rounds, as long as each round gets a new file.
    if found[0].same_pool and not options.overwrite:
        warn(f"{found[0]}. This plan is booked as a further round")
        return None
    number = found[0].booking.round
    return InputError(
        f"{printable(options.source)}: {found[0]}, so this plan is not booked. If it replaces the plan of "
        f"round {number}, save it with -o and give it to `kepsolve settle` with --rebook --round {number}. "
        f"If it is a later round, first correct round {number} on what took place then. "
        "If the same ids stand for other people, add --book-again"
    )


def _show(
    problem: Problem,
    outputs: PlanOutputs,
    as_json: bool,
    loaded: Loaded,
    credits: CreditFiles,
    assessment: Assessment,
    settled: Settlement | None = None,
    is_booked: bool = False,
) -> None:
    """Print the plan, with the round's credits if they are known, and write the files of ``-o``."""
    lines, on_page = [], None
    if settled and assessment.result.is_complete:
        title, grid = credits.title(settled), credits.grid(settled)
        if assessment.result.status != "optimal":
            grid.notes.append("The search was cut short: another plan may be closer to the targets.")
        if not is_booked:
            grid.notes.append("These credits are not booked.")
        lines = ["", title, *answers.table(grid.rows), *grid.notes]
        on_page = title, grid._replace(notes=[*grid.notes, tables.RULES_IN_WORDS[credits.rule]])
    if as_json:
        sums = (
            credits.to_dict(settled)
            if settled and (assessment.result.has_plan or assessment.result.unserved)
            else {}
        )
        click.echo(document.versioned(document.as_data(problem.pool, assessment) | sums), nl=False)
        answers.warn_if_empty(problem.pool, assessment)
    else:
        answers.echo([*answers.assessment_lines(problem.pool, assessment, loaded.usages), *lines])
    run_information = replace(answers.run_information(loaded), credits=on_page)
    outputs.save(problem.pool, assessment, run_information)
