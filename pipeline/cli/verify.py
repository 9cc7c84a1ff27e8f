"""``kepsolve verify``: who would walk away from a plan."""

import time
from pathlib import Path

import click

from kepsolve import plans
from kepsolve.formats.common.source import Source
from kepsolve.model.rules import Rules
from kepsolve.support.files import refuse_overwriting

from .invocation import command_line
from .options import time_limit_option
from .output_paths import check_output_files
from .pool_options import Reading, pool_options
from .rule_options import rule_options
from .swapped import swap_hint


@click.command()
@click.argument("pool_file", metavar="POOL", type=click.Path(path_type=Path))
@click.argument("plan_file", metavar="PLAN", type=click.Path(path_type=Path))
@pool_options
@rule_options
@time_limit_option("For the whole command, which then names the agents that are still unchecked.")
@click.option(
    "--out",
    "-o",
    "outputs",
    multiple=True,
    type=click.Path(path_type=Path),
    metavar="FILE",
    help="Also write the audit as .json or .html (a page). May be repeated.",
)
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
def command(
    pool_file: Path,
    plan_file: Path,
    reading: Reading,
    rules: Rules,
    time_limit: float | None,
    outputs: tuple[Path, ...],
    as_json: bool,
) -> None:
    """Tell which agents would reject a plan, and how.

    PLAN is the JSON of solve or of the UK scheme's solver, or a table with the columns donor and recipient.
    The exit status is 0 if the plan is rejection-proof, which means safe against one agent acting alone. It
    is 1 if an agent would reject it, 2 if it is infeasible or unreadable, and 4 if the time ran out before
    every agent was checked. Ctrl-C prints what is known so far, and exits with 130.

    With --max-coalition it also finds every set of agents that gains by a side deal. The exit status is
    then 1 if any set does, and 4 if any is unchecked.
    """
    started = time.monotonic()
    from kepsolve.model.arguments import failures_of
    from kepsolve.plans import document
    from kepsolve.problem import Problem
    from kepsolve.rejection.audit import Auditor
    from kepsolve.support.text import counted

    from . import answers, anytime

    check_output_files(outputs, "an audit", (".json", *plans.PAGES))
    refuse_overwriting(outputs, [plan_file], "the plan")
    with swap_hint(reading, pool_file, plan_file):
        loaded = reading.load(pool_file, outputs)
        plan = Source(plan_file)
        solution = plans.load(plan, loaded.pool, rules)
        failures = failures_of(solution)
        problem = Problem(failures.pool(loaded.pool), failures.rules(rules, loaded.pool))
    if failures.transplants or failures.excluded:
        gone = f"{counted(len(failures.transplants), 'failed transplant')}, {len(failures.excluded)} excluded"
        click.echo(f"The audit leaves out what this repaired plan records as gone: {gone}.", err=True)
    pool, rules, usages = problem.pool, problem.rules, [*loaded.usages, *plan.usages]
    audit, interrupted = anytime.watch_audit(Auditor(problem, solution), time_limit, started)
    own = "time_limit", "outputs", "as_json"
    # A fresh solve would not know of the failures that a repaired plan records.
    solving = (
        command_line("repair", own)
        if any(vars(failures).values())
        else command_line("solve", ("plan_file", *own))
    )

    def text_of(path: Path) -> str:
        if path.suffix.lower() not in plans.PAGES:
            return document.dump_audit(pool, rules, audit)
        from kepsolve.plans.pages import audit as page

        run = answers.run_information(loaded._replace(usages=usages))
        return page.dump(pool, rules, audit, run, f"{solving} -o safe-plan.html")

    if as_json:
        click.echo(document.dump_audit(pool, rules, audit), nl=False)
    else:
        answers.echo(answers.audit_lines(pool, rules, audit, usages, solving))
    answers.save(outputs, text_of)
    if audit.unchecked or audit.unchecked_coalitions:
        # Also if an agent is known to gain: 1 promises the full list of those who would reject.
        raise click.exceptions.Exit(anytime.INTERRUPTED if interrupted else anytime.UNCHECKED)
    if audit.deviations or audit.coalitions:
        raise click.exceptions.Exit(1)
