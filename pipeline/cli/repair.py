"""``kepsolve repair``: a new plan after transplants have fallen through."""

import re
import time
from pathlib import Path

import click

from kepsolve import plans
from kepsolve.errors import InputError
from kepsolve.formats.common.source import Source
from kepsolve.model.rules import Rules
from kepsolve.support.files import refuse_overwriting

from .planning import Planning, planning_options
from .pool_options import Reading, pool_options
from .rule_options import repair_rule_options
from .swapped import swap_hint


@click.command()
@click.argument("pool_file", metavar="POOL", type=click.Path(path_type=Path))
@click.argument("plan_file", metavar="PLAN", type=click.Path(path_type=Path))
@click.option(
    "--failed",
    multiple=True,
    metavar="DONOR:RECIPIENT",
    help="A transplant that cannot take place, as after a positive crossmatch. May be repeated.",
)
@pool_options
@repair_rule_options
@planning_options
def command(
    pool_file: Path,
    plan_file: Path,
    failed: tuple[str, ...],
    reading: Reading,
    rules: Rules,
    planning: Planning,
) -> None:
    """Plan again after failures, and keep what still stands.

    PLAN is any plan that verify reads, and the pool may have lost some of its transplants. Name those who
    have withdrawn with --exclude. The new plan first keeps the most transplants of whole cycles and of the
    starts of chains. Then the objectives rank it, and last the transplants that were in PLAN at all.

    Save it as .json to repair it again: that file records the failures.
    """
    started = time.monotonic()
    from kepsolve.games.repair import repair_problem
    from kepsolve.problem import Problem

    outputs = planning.checked_outputs()
    refuse_overwriting(outputs.paths, [plan_file], "the plan")
    with swap_hint(reading, pool_file, plan_file):
        loaded, source = reading.load(pool_file, outputs.paths), Source(plan_file)
        outputs.check_agents(loaded.pool)
        plan = plans.load_earlier(source, loaded.pool, rules)
        programme = Problem(loaded.pool, plan.failures.rules(rules, loaded.pool))
    try:
        problem, _ = repair_problem(programme, tuple(plan), failed, plan.failures, "--failed")
    except InputError as error:
        if any(re.search(":.*[,; ].*:", each) for each in failed):
            raise InputError(f"{error}. For several transplants, give --failed once for each") from error
        raise
    planning.run(problem, loaded._replace(usages=[*loaded.usages, *source.usages]), outputs, started)
