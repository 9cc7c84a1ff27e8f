"""``kepsolve settle``: the credits after what really took place of a plan."""

from pathlib import Path

import click

from kepsolve import plans
from kepsolve.formats.source import Source
from kepsolve.model.rules import Rules

from .credit_options import CreditFiles, credit_options
from .pool_options import Reading, pool_options
from .rule_options import rule_options


@click.command()
@click.argument("pool_file", metavar="POOL", type=click.Path(path_type=Path))
@click.argument("plan_file", metavar="PLAN", type=click.Path(path_type=Path))
@credit_options
@pool_options
@rule_options
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
def command(
    pool_file: Path,
    plan_file: Path,
    credits: CreditFiles | None,
    reading: Reading,
    rules: Rules,
    as_json: bool,
) -> None:
    """Settle credits on what took place of a plan.

    POOL and --credits are those that solve was given. PLAN is its plan, as JSON or as a table of donor and
    recipient, less the exchanges that did not take place.
    """
    if credits is None:
        raise click.UsageError("Give the credits from before the round with --credits FILE.")
    from kepsolve.credits.rounds import settlement
    from kepsolve.credits.sharing import fair_shares
    from kepsolve.plans import document
    from kepsolve.rejection.problem import Problem

    from . import answers

    problem = Problem(reading.load(pool_file).pool, rules)
    solution = plans.load(Source(plan_file), problem.pool, rules)
    settled = settlement(problem, solution, fair_shares(problem, credits.rule), credits.before)
    if as_json:
        click.echo(document.versioned(credits.to_dict(settled)), nl=False)
    else:
        answers.echo(credits.lines(settled))
    credits.save(settled)
