"""``kepsolve solve``: a plan for one pool."""

import time
from pathlib import Path

import click

from kepsolve.model.rules import Rules

from .long_solves import LongSolve, long_solve_options
from .planning import Planning, planning_options
from .pool_options import Reading, pool_options
from .rule_options import rule_options


@click.command()
@click.argument("pool_file", metavar="POOL", type=click.Path(path_type=Path))
@pool_options
@rule_options
@planning_options
@long_solve_options
@click.option(
    "--without",
    multiple=True,
    metavar="AGENT",
    help="Solve the pool without this agent, and show what that changes. May be repeated.",
)
@click.option(
    "--contributions", is_flag=True, help="Show what each agent adds to the others, and gets from them."
)
def command(
    pool_file: Path,
    reading: Reading,
    rules: Rules,
    planning: Planning,
    long_solve: LongSolve,
    without: tuple[str, ...],
    contributions: bool,
) -> None:
    """Find a plan for one pool.

    Shows what each agent gets and could get alone, and the price of rejection-proofness against the
    social optimum. Ctrl-C prints the best plan so far. So does a solver that fails, and the exit status
    is then 1.
    """
    started = time.monotonic()
    from kepsolve.games.membership import Membership
    from kepsolve.problem import Problem

    if planning.credits and (without or contributions):
        raise click.UsageError(
            "--without and --contributions ask what would be, so give them without --credits."
        )
    if planning.certificate and without:
        raise click.UsageError("--certificate is for the whole pool, so give it without --without.")
    outputs = planning.checked_outputs()
    long_solve.check(planning.method, outputs.paths)
    loaded = reading.load(pool_file, [*outputs.paths, *long_solve.paths])
    outputs.check_agents(loaded.pool)
    membership = Membership(Problem(loaded.pool, rules), without, contributions, "--without")
    with long_solve.in_use(membership.problem):
        planning.run(membership.problem, loaded, outputs, started, membership)
