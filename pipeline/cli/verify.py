"""``kepsolve verify``: who would walk away from a plan."""

from pathlib import Path

import click

from kepsolve import plans
from kepsolve.formats.source import Source
from kepsolve.model.rules import Rules

from .pool_options import Reading, pool_options
from .rule_options import rule_options


@click.command()
@click.argument("pool_file", metavar="POOL", type=click.Path(path_type=Path))
@click.argument("plan_file", metavar="PLAN", type=click.Path(path_type=Path))
@pool_options
@rule_options
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
def command(
    pool_file: Path,
    plan_file: Path,
    reading: Reading,
    rules: Rules,
    as_json: bool,
) -> None:
    """Tell which agents would reject a plan, and how.

    PLAN is the JSON of solve or of the UK scheme's solver, or a table with the columns donor and recipient.
    The exit status is 0 if the plan is rejection-proof, 1 if an agent would reject it, and 2 if it is
    infeasible or unreadable.
    """
    from kepsolve.api import verify
    from kepsolve.plans import document

    from . import answers

    pool, _, usages = reading.load(pool_file)
    plan = Source(plan_file)
    audit = verify(pool, plans.load(plan, pool, rules), rules=rules)
    if as_json:
        click.echo(document.versioned({**audit.to_dict(), "rules": rules.to_dict()}), nl=False)
    else:
        answers.echo(answers.audit_lines(pool, rules, audit, [*usages, *plan.usages]))
    if not audit.rejection_proof:
        raise click.exceptions.Exit(1)
