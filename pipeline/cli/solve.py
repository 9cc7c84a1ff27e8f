"""``kepsolve solve``: a plan for one pool."""

import time
import warnings
from pathlib import Path

import click

from kepsolve import plans
from kepsolve.errors import InputWarning
from kepsolve.model.method import TIES_ARE_FOR_SOCIAL, Method
from kepsolve.model.rules import Rules

from .credit_options import CreditOptions, credit_options
from .method_options import method_options
from .options import time_limit_option
from .output_paths import check_output_files
from .plan_outputs import PlanOutputs
from .pool_options import Reading, pool_options
from .rule_options import rule_options
from .verbose import verbose_option


@click.command()
@click.argument("pool_file", metavar="POOL", type=click.Path(path_type=Path))
@pool_options
@rule_options
@method_options
@time_limit_option("For the whole command, which then gives its best plan and a proven bound.")
@verbose_option
@click.option("--compare", is_flag=True, help="Put the three mechanisms side by side.")
@credit_options
@click.option(
    "--out",
    "-o",
    "paths",
    multiple=True,
    type=click.Path(path_type=Path),
    metavar="FILE",
    help="Also write the plan as .json, .csv (transplants) or .html (a page). May be repeated.",
)
@click.option(
    "--for",
    "readers",
    multiple=True,
    metavar="AGENT",
    help="Write the page of -o for this agent alone. May be repeated, with {agent} in the page's name.",
)
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object, which verify reads back.")
def command(
    pool_file: Path,
    reading: Reading,
    rules: Rules,
    method: Method,
    time_limit: float | None,
    compare: bool,
    credits: CreditOptions | None,
    paths: tuple[Path, ...],
    readers: tuple[str, ...],
    as_json: bool,
) -> None:
    """Find a plan for one pool.

    Shows what each agent gets and could get alone, and the price of rejection-proofness against the
    social optimum. Ctrl-C prints the best plan so far. So does a solver that fails, and the exit status
    is then 1.
    """
    started = time.monotonic()
    from kepsolve.games.side_by_side import Assessor
    from kepsolve.plans import document
    from kepsolve.problem import Problem

    from . import answers, anytime

    if compare and credits:
        raise click.UsageError("Give --compare or --credits, not both.")
    if method.ties and (credits or (method.mechanism != "social" and not compare)):
        raise click.UsageError("--ties needs --mechanism social or --compare, and no --credits.")
    if method.ties and compare:
        warnings.warn(f"--ties {TIES_ARE_FOR_SOCIAL}", InputWarning, stacklevel=1)
    outputs = PlanOutputs.of(paths, readers)
    check_output_files(outputs.paths, "a plan", plans.WRITERS)
    loaded = reading.load(pool_file, outputs.paths)
    outputs.check_agents(loaded.pool)
    problem = Problem(loaded.pool, rules)
    if credits:
        from .credit_files import CreditFiles
        from .credit_round import solve_round

        files = CreditFiles.open(credits, loaded.pool)
        with anytime.reporting_failure():
            solve_round(problem, method, files, time_limit, started, outputs, as_json, loaded)
        return
    assessor = Assessor(problem, method, compare=compare)
    with anytime.reporting_failure():
        assessment = anytime.watch(assessor, time_limit, started)
        # Print first, so that a file that cannot be written does not cost the plan.
        if as_json:
            click.echo(document.dump(problem.pool, assessment), nl=False)
            answers.warn_if_empty(problem.pool, assessment)
        else:
            answers.echo(answers.assessment_lines(problem.pool, assessment, loaded.usages))
        outputs.save(problem.pool, assessment, answers.run_information(loaded))
        anytime.exit_if_incomplete(assessment.result)
