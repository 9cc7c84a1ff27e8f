"""``kepsolve solve``: a plan for one pool."""

import time
from pathlib import Path

import click

from kepsolve.model.rules import Rules

from .planning import Planning, planning_options
from .pool_options import Reading, pool_options
from .rule_options import rule_options


@click.command()
@click.argument("pool_file", metavar="POOL", type=click.Path(path_type=Path))
@pool_options
@rule_options
@planning_options
def command(pool_file: Path, reading: Reading, rules: Rules, planning: Planning) -> None:
    """Find a plan for one pool.

    Shows what each agent gets and could get alone, and the price of rejection-proofness against the
    social optimum. Ctrl-C prints the best plan so far. So does a solver that fails, and the exit status
    is then 1.
    """
    started = time.monotonic()
    from kepsolve.problem import Problem

    outputs = planning.checked_outputs()
    loaded = reading.load(pool_file, outputs.paths)
    outputs.check_agents(loaded.pool)
    planning.run(Problem(loaded.pool, rules), loaded, outputs, started)
