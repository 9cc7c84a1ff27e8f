"""``kepsolve solve --credits``. Unlike the command modules, this one loads the solver."""

import time
from collections.abc import Sequence
from pathlib import Path

import click

from kepsolve.credits import guards
from kepsolve.credits.round_assessor import RoundAssessor
from kepsolve.formats.usage import Usage
from kepsolve.model.method import Method
from kepsolve.plans import document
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
    usages: Sequence[Usage],
) -> None:
    credits.check_target(outputs)
    if credits.booked:
        guards.warn(f"{guards.held(credits.booked)}. This plan is booked as a further round")
    assessor = RoundAssessor(problem, method, credits.before, credits.rule)
    assessment = anytime.watch(assessor, time_limit, time.monotonic())
    settlement = credits.stamped(assessor.settlement(assessment.result))
    if as_json:
        click.echo(document.versioned(assessment.to_dict() | credits.to_dict(settlement)), nl=False)
        answers.warn_if_empty(problem.pool, assessment)
    else:
        lines = credits.lines(settlement, cut_short=assessment.result.status != "optimal")
        answers.echo([*answers.assessment_lines(problem.pool, assessment, usages), "", *lines])
    # The plan goes first: credits must not move on for a plan that could not be saved.
    answers.save(problem.pool, assessment, outputs)
    if assessment.result.unserved:
        click.echo("No credits were written, since the plan leaves out a required recipient.", err=True)
        raise click.exceptions.Exit(anytime.INFEASIBLE)
    if assessor.interrupted:
        click.echo("No credits were written. If this plan is used, `kepsolve settle` writes them.", err=True)
    else:
        credits.save(settlement)
