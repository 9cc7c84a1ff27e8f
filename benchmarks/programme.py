"""A programme's rules and credits, on one core.

python -m benchmarks.programme uk ITS/python POOL...     the UK's ranking, beside kep_solver
python -m benchmarks.programme credits                   rounds of maxrp with credits
"""

import subprocess
import time
import warnings
from fractions import Fraction
from pathlib import Path

import click

import kepsolve
from benchmarks.shapes import SCORE, Shape
from kepsolve.credits import Credits
from kepsolve.credits.fair_shares import fair_shares
from kepsolve.credits.one_round import RoundAssessor
from kepsolve.mechanisms.warm_up import warm_up
from kepsolve.model.method import Method
from kepsolve.problem import Problem

# kep_solver counts the NDD in a chain's length. Its other model cannot count back-arcs.
PEER = """
import sys, time
from kep_solver import fileio, model, programme
instance = fileio.read_json(sys.argv[1])
began = time.perf_counter()
names = "EffectiveTwoWay TransplantCount ThreeWay BackArcs UKScore".split()
solver = programme.Programme([getattr(model, name)() for name in names], maxCycleLength=3, maxChainLength=3,
                             description="", full_details=False, build_alt_embed=1)
solution, _ = solver.solve_single(instance)
print(time.perf_counter() - began, *solution.values)
"""
ROUNDS = {
    "delorme 6 x 100, count": Shape("delorme", [100] * 6, 18, {}),
    "delorme 6 x 70, score": Shape("delorme", [70] * 6, 12, SCORE),
    "saidman-web 4 x 25, score": Shape("saidman-web", [25] * 4, 4, SCORE),
}


def _figures(python: str, program: str, file: str) -> list[float]:
    command = [python, "-I", "-c", program, file]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    if done.returncode:
        raise click.ClickException(done.stderr)
    return [float(word) for word in done.stdout.splitlines()[-1].split()]


def _timed(pool: kepsolve.Pool, mechanism: str, rules: kepsolve.Rules) -> tuple[float, kepsolve.Result]:
    began = time.perf_counter()
    result = kepsolve.solve(pool, mechanism, rules=rules, time_limit=60)
    return time.perf_counter() - began, result


@click.group(help=__doc__)
def main() -> None:
    warnings.simplefilter("ignore", kepsolve.InputWarning)
    warm_up()


@main.command()
@click.argument("python")
@click.argument("files", nargs=-1, required=True)
def uk(python: str, files: tuple[str, ...]) -> None:
    """Timed from the pool in memory to the plan. maxrp has 4 agents and shared chains."""
    rules = kepsolve.Rules(max_cycle=3, max_chain=2, objectives="uk", shared_chains=True)
    for file in files:
        ours, social = _timed(kepsolve.read(file, agents=1), "social", rules)
        seconds, maxrp = _timed(kepsolve.read(file, agents=4), "maxrp", rules)
        theirs, *values = _figures(python, PEER, file)
        click.echo(
            f"{Path(file).name}: social {social.status} in {ours:.2f} s, kep_solver {theirs:.1f} s, "
            f"ratio {theirs / ours:.0f}; maxrp {maxrp.status} in {seconds:.1f} s\n"
            f"  ours {[each.value for each in social.objectives]}, with gifts to the waiting list {values}"
        )


@main.command()
@click.option("--seed", "seeds", multiple=True, default=range(101, 106))
def credits(seeds: tuple[int, ...]) -> None:
    """Timed once the shares are known. Every other agent is owed one and a half transplants."""
    for name, shape in ROUNDS.items():
        for seed in map(int, seeds):
            pool = shape.pool(seed)
            ledger = Credits({agent: Fraction(3, 2) * (-1) ** k for k, agent in enumerate(pool.agents)})
            problem = Problem(pool, kepsolve.Rules(**shape.rules))
            assessor = RoundAssessor(problem, Method(), ledger, fair_shares(problem, "shapley"))
            began = time.perf_counter()
            result = assessor.run(60).result
            seconds = time.perf_counter() - began
            click.echo(
                f"{name}, seed {seed}: {result.status}, {result.value} of {result.bound}, {seconds:.1f} s"
            )


if __name__ == "__main__":
    main()
