"""``kepsolve solve --credits``. Unlike the command modules, this one loads the solver."""

import time
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import click

from kepsolve.credits import books, guards
from kepsolve.credits.round_assessor import RoundAssessor
from kepsolve.formats import Loaded
from kepsolve.model.method import Method
from kepsolve.plans import document, text_of
from kepsolve.rejection.problem import Problem

from . import answers, anytime
from .credit_files import CreditFiles


def solve_round(
    problem: Problem,
    method: Method,
    credits: CreditFiles,
    time_limit: float | None,
    outputs: Sequence[Path],
    as_json: bool,
    loaded: Loaded,
) -> None:
    credits.check_target(outputs)
    if credits.booked:
        guards.warn(f"{guards.held(credits.booked)}. This plan is booked as a further round")
    assessor = RoundAssessor(problem, method, credits.before, credits.rule)
    assessment = anytime.watch(assessor, time_limit, time.monotonic())
    settlement = credits.stamped(assessor.settlement(assessment.result))
    is_unsafe = method.mechanism != "social" and assessment.result.rejection_proof is None
    is_booked = not (assessor.interrupted or is_unsafe)
    if is_booked and not assessment.result.unserved:
        credits.warn_of_later_credits(settlement)
    title, grid = credits.title(settlement), credits.grid(settlement)
    if assessment.result.status != "optimal":
        grid.notes.append("The search was cut short: another plan may be closer to the targets.")
    if not is_booked:
        grid.notes.append("These credits are not booked.")
    rule = books.RULES_IN_WORDS[credits.rule]
    shown = None if assessment.result.unserved else (title, grid._replace(notes=[*grid.notes, rule]))
    if as_json:
        click.echo(document.versioned(assessment.to_dict() | credits.to_dict(settlement)), nl=False)
        answers.warn_if_empty(problem.pool, assessment)
    else:
        lines = ["", title, *answers.table(grid.rows), *grid.notes] if shown else []
        answers.echo([*answers.assessment_lines(problem.pool, assessment, loaded.usages), *lines])
    # The plan goes first: credits must not move on for a plan that could not be saved.
    occasion = replace(answers.occasion(loaded), credits=shown)
    answers.save(outputs, partial(text_of, problem.pool, assessment, occasion=occasion))
    if assessment.result.unserved:
        click.echo("No credits were written, since the plan leaves out a required recipient.", err=True)
        raise click.exceptions.Exit(anytime.INFEASIBLE)
    if not is_booked:
        click.echo("No credits were written. If this plan is used, `kepsolve settle` writes them.", err=True)
    else:
        credits.save(settlement)
