"""Repairs and alternatives of maxrp on one core: 5 agents of 50 pairs, ranked by count and then score.

python -m benchmarks.repair
"""

import os
import random
import time
from collections.abc import Callable
from functools import partial

import click

import kepsolve
from benchmarks.shapes import Shape
from kepsolve.mechanisms.warm_up import warm_up

FAILURES, ALTERNATIVES = 3, 5


def _timed(label: str, solve: Callable[[], kepsolve.Result]) -> tuple[kepsolve.Result, float]:
    """Print the solve's figures, and return its result and its CPU seconds, those of CBC included."""
    wall, before = time.perf_counter(), sum(os.times()[:4])
    result = solve()
    wall, cpu = time.perf_counter() - wall, sum(os.times()[:4]) - before
    plans = [result, *result.alternatives]
    proven = sum(plan.status == "optimal" for plan in plans)
    levels = ", ".join(f"{level.name} {level.value}" for level in result.objectives)
    click.echo(
        f"  {label:13}{wall:6.1f} s wall {cpu:6.1f} s CPU   {proven} of {len(plans)} proven   {levels}"
    )
    return result, cpu


@click.command(help=__doc__)
@click.option("--seeds", default=5)
@click.option("--agent-value", default="count")
@click.option("--time-limit", default=120.0)
def main(seeds: int, agent_value: str, time_limit: float) -> None:
    warm_up()
    rules = kepsolve.Rules(objectives=["count", "score"], agent_value=agent_value)
    for seed in range(seeds):
        click.echo(f"seed {seed}")
        pool = Shape("delorme", [50] * 5, 8, {}).pool(seed)
        solve = partial(kepsolve.solve, pool, rules=rules, time_limit=time_limit)
        plan, first = _timed("solve", solve)
        failed = random.Random(seed).sample([arc for each in plan.solution for arc in each.arcs], FAILURES)
        _timed("repair", partial(kepsolve.repair, pool, plan, failed, time_limit=time_limit))
        _timed("alternatives", partial(solve, alternatives=ALTERNATIVES))
        click.echo(
            f"  targets: 5 s for the repair, and {5 * first + 5:.1f} s for the plan and its alternatives"
        )


if __name__ == "__main__":
    main()
