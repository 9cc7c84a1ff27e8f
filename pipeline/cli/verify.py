"""``kepsolve verify``: who would walk away from a plan."""

import json
import time
from pathlib import Path

import click

from kepsolve import plans
from kepsolve.formats.common.source import Source
from kepsolve.model.method import COMPARED
from kepsolve.model.rules import Rules
from kepsolve.support.files import refuse_overwriting

from .certificate import checked, proof_lines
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
@click.option(
    "--certificate",
    type=click.Path(path_type=Path),
    metavar="FILE",
    help="Also check this proof, from solve --certificate, that the plan is optimal under these rules.",
)
@click.option(
    "--mechanism",
    type=click.Choice(COMPARED, case_sensitive=False),
    help="The mechanism that the certificate must be for.  [default: that of the plan's JSON, or maxrp]",
)
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
def command(
    pool_file: Path,
    plan_file: Path,
    reading: Reading,
    rules: Rules,
    time_limit: float | None,
    outputs: tuple[Path, ...],
    certificate: Path | None,
    mechanism: str | None,
    as_json: bool,
) -> None:
    """Tell which agents would reject a plan, and how.

    PLAN is the JSON of solve or of the UK scheme's solver, or a table with the columns donor and recipient.
    The exit status is 0 if the plan is rejection-proof, which means safe against one agent acting alone. It
    is 1 if an agent would reject it, 2 if it is infeasible or unreadable, and 4 if the time ran out before
    every agent was checked. Ctrl-C prints what is known so far, and exits with 130.

    With --max-coalition it also finds every set of agents that gains by a side deal. The exit status is
    then 1 if any set does, and 4 if any is unchecked.

    With --certificate it first checks that proof, in whole numbers and without a solver. The exit status is
    2 if it does not hold.
    """
    started = time.monotonic()
    from kepsolve.model.arguments import failures_of
    from kepsolve.plans import document, wording
    from kepsolve.problem import Problem
    from kepsolve.rejection.audit import Auditor
    from kepsolve.support.text import counted

    from . import answers, anytime

    if mechanism and not certificate:
        raise click.UsageError("--mechanism says what a certificate must be for: give it with --certificate.")
    check_output_files(outputs, "an audit", (".json", *plans.PAGES))
    refuse_overwriting(outputs, [plan_file], "the plan")
    refuse_overwriting(outputs, [certificate] if certificate else [], "the certificate")
    with swap_hint(reading, pool_file, plan_file):
        loaded = reading.load(pool_file, outputs)
        plan = Source(plan_file)
        solution = plans.load(plan, loaded.pool, rules)
        failures = failures_of(solution)
        problem = Problem(failures.pool(loaded.pool), failures.rules(rules, loaded.pool))
    if failures.transplants or failures.excluded:
        gone = f"{counted(len(failures.transplants), 'failed transplant')}, {len(failures.excluded)} excluded"
        click.echo(f"The audit leaves out what this repaired plan records as gone: {gone}.", err=True)
    proof = (
        checked(certificate, loaded, solution, rules, mechanism, time_limit, started) if certificate else None
    )
    proven = {"optimal": proof.optimal, "certificate": proof.to_dict()} if proof else {}
    pool, rules, usages = problem.pool, problem.rules, [*loaded.usages, *plan.usages]
    if proof and not (proof.admitted or solution):
        if any(path.suffix.lower() in plans.PAGES for path in outputs):
            raise click.UsageError("There is no plan to audit, so there is no page: leave out -o FILE.html.")
        if as_json:
            click.echo(document.versioned(proven), nl=False)
        else:
            facts = {"Pool": wording.pool_in_words(pool), **wording.rule_facts(rules)}
            answers.echo(
                [*(f"{label}: {text}" for label, text in facts.items()), *proof_lines(proof, solution)]
            )
        answers.save(outputs, lambda path: document.versioned(proven))
        return
    audit, interrupted = anytime.watch_audit(Auditor(problem, solution), time_limit, started)
    document.warn_of_wrong_totals(plan, solution, audit)
    own = "time_limit", "outputs", "as_json", "certificate", "mechanism"
    # A fresh solve would not know of the failures that a repaired plan records.
    solving = (
        command_line("repair", own)
        if any(vars(failures).values())
        else command_line("solve", ("plan_file", *own))
    )

    def as_document() -> str:
        return document.versioned(json.loads(document.dump_audit(pool, rules, audit)) | proven)

    def text_of(path: Path) -> str:
        if path.suffix.lower() not in plans.PAGES:
            return as_document()
        from kepsolve.plans.pages import audit as page

        run = answers.run_information(loaded._replace(usages=usages))
        return page.dump(pool, rules, audit, run, f"{solving} -o safe-plan.html")

    if as_json:
        click.echo(as_document(), nl=False)
    else:
        answers.echo(answers.audit_lines(pool, rules, audit, usages, solving))
        if proof:
            answers.echo(["", *proof_lines(proof, solution)])
    answers.save(outputs, text_of)
    if audit.unchecked or audit.unchecked_coalitions:
        # Also if an agent is known to gain: 1 promises the full list of those who would reject.
        raise click.exceptions.Exit(anytime.INTERRUPTED if interrupted else anytime.UNCHECKED)
    if audit.deviations or audit.coalitions:
        raise click.exceptions.Exit(1)
