"""``social`` beside kep_solver, which runs in an environment of its own.

python -m benchmarks.peer PATH/TO/ITS/python [POOL ...]
"""

import subprocess
import tempfile
import time
import warnings
from pathlib import Path

import click

import kepsolve

# kep_solver counts the NDD in a chain's length, and one gift to the waiting list for each NDD.
PEER = """
import sys, time
from kep_solver import fileio, model, programme
instance = fileio.read_json(sys.argv[1])
began = time.perf_counter()
solver = programme.Programme([model.TransplantCount()], maxCycleLength=3, maxChainLength=4, description="",
                             model=getattr(model, sys.argv[2]), full_details=False)
solution, _ = solver.solve_single(instance)
print(time.perf_counter() - began, solution.values[0])
"""


def _peer(python: str, pool: kepsolve.Pool, limit: float) -> tuple[float, int | None]:
    """The seconds and transplants of its faster model. The second is stopped once it is clearly slower."""
    best: tuple[float, int | None] = (limit, None)
    with tempfile.TemporaryDirectory() as scratch:
        kepsolve.write(pool, path := Path(scratch, "pool.json"))
        for model in ("PICEF", "CycleAndChainModel"):
            # timeout(1) ends the solver that kep_solver starts, too. Importing and reading take under 3 s.
            command = ["timeout", str(best[0] + 3), python, "-c", PEER, str(path), model]
            done = subprocess.run(command, capture_output=True, text=True, check=False)
            if done.returncode not in (0, 124):
                raise click.ClickException(done.stderr)
            if done.returncode == 0:
                seconds, value = map(float, done.stdout.split()[-2:])
                best = (seconds, round(value) - int(pool.ndd.sum())) if seconds < best[0] else best
    return best


@click.command()
@click.argument("python")
@click.argument("files", nargs=-1)
@click.option("--limit", default=30.0, show_default=True, help="Seconds for each of kep_solver's models.")
def main(python: str, files: tuple[str, ...], limit: float) -> None:
    """Both are timed in process, from the pool in memory to the plan, with K = L = 3."""
    warnings.simplefilter("ignore", kepsolve.InputWarning)
    pools = {Path(file).name: kepsolve.read(file) for file in files}
    pools |= {
        f"{name}-256": kepsolve.generate(name, [268], ndds=12, seed=1) for name in ("delorme", "saidman")
    }
    kepsolve.solve(kepsolve.generate("saidman", [20]), "social")
    for name, pool in pools.items():
        began = time.perf_counter()
        result = kepsolve.solve(pool, "social")
        ours = time.perf_counter() - began
        theirs, value = _peer(python, pool, limit)
        click.echo(
            f"{name}: ours {result.transplants} in {ours:.3f} s, kep_solver {value or 'timed out'} "
            f"in {theirs:.2f} s, ratio {theirs / ours:.0f}"
        )


if __name__ == "__main__":
    main()
