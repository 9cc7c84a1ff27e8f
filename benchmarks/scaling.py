"""How a run scales with workers and with instances. Run it on an idle machine.

python -m benchmarks.scaling workers      two workers against one
python -m benchmarks.scaling instances    1,800 and 18,000 small instances, and resuming them
python -m benchmarks.scaling driver       the driver's load with 100 workers that sleep (takes 6 GB)
"""

import os
import subprocess
import sys
import tempfile
import time
from itertools import accumulate
from pathlib import Path

import click
import numpy as np
import psutil
import pyarrow as pa
import pyarrow.parquet as pq

from benchmarks.command import measure
from benchmarks.sleepers import GO, READY
from kepsolve_pipeline.store import read_run

# These pools take much the same time each. One rare hard pool would measure the solver, not the runner.
STUDY = 'instances = {instances}\n[[sets]]\nprofiles = ["delorme", "delorme-web"]\nsizes = "{size}"\n'


def run(folder: Path, size: str, instances: int, workers: int) -> tuple[float, float]:
    """The seconds that the whole command takes, and the driver's peak memory in MB."""
    study = folder.with_suffix(".toml")
    study.write_text(STUDY.format(instances=max(1, instances // 2), size=size))
    return measure(["run", str(study), "--out", str(folder), "--workers", str(workers)], children=False)[:2]


@click.group(context_settings={"show_default": True})
def main() -> None:
    pass


@main.command()
@click.option("--seconds", default=180.0, help="About how long the run on one worker is to take.")
@click.option("--size", default="30x4")
def workers(seconds: float, size: str) -> None:
    """Two workers against one. A pilot run fills the compile cache, and a second one sizes the study."""
    pilot = max(2, round(seconds / 4))
    with tempfile.TemporaryDirectory() as scratch:
        for name in ("compile", "pilot"):
            run(Path(scratch, name), size, pilot, 1)
        rows = read_run(Path(scratch, "pilot")).rows.sort_by("finished")
        # The first instance pays for loading the solver.
        rest = rows["wall_seconds"].to_numpy()[len(rows) // pilot :]
        count = 2 * max(1, round(seconds / (rest.sum() / (pilot - 1)) / 2))
        one, two = (run(Path(scratch, str(n)), size, count, n)[0] for n in (1, 2))
    click.echo(
        f"{count:,} instances of {size}: one worker {one:.1f} s, two {two:.1f} s, speed-up {one / two:.2f}"
    )


@main.command()
@click.option("--count", default=18_000, help="Instances of the large run. The small one has a tenth.")
@click.option("--size", default="4x2")
def instances(count: int, size: str) -> None:
    """Time an instance, the driver's memory, files, and the time to resume, with all nine metrics."""
    click.echo("instances  seconds  ms/instance  1st half s  2nd half s  driver MB  files  resume s")
    with tempfile.TemporaryDirectory() as scratch:
        for n in (count // 10, count):
            folder = Path(scratch, str(n))
            seconds, memory = run(folder, size, n, 2)
            resume, memory_resumed = run(folder, size, n, 2)
            # Within one set, where instances are alike, a run that slows down has a longer second half.
            rows = read_run(folder).rows
            finished = rows["finished"].to_numpy()[: len(rows) // 2]
            first, second = np.diff(np.quantile(finished, [0, 0.5, 1]))
            files = sum(path.is_file() for path in folder.rglob("*"))
            click.echo(
                f"{n:9,} {seconds:8.1f} {1000 * seconds / n:12.2f} {first:11.1f} {second:11.1f} "
                f"{max(memory, memory_resumed):10.0f} {files:6} {resume:9.1f}"
            )


def _stored(folder: Path) -> int:
    parts = (pa.BufferReader(path.read_bytes()) for path in folder.glob("results/*.parquet"))
    return sum(pq.read_metadata(part).num_rows for part in parts)


def _watch(study: Path, folder: Path, workers: int) -> list[tuple[int, float, float, int]]:
    """Each second, once all workers are ready: the rows, the time, the driver's CPU time and its memory."""
    command = [sys.executable, "-m", "benchmarks.sleepers", "run", str(study), "--out", str(folder)]
    environment = os.environ | {"PYTHONPATH": str(Path(__file__).parents[1])}
    run = psutil.Popen([*command, "--workers", str(workers)], env=environment, stdout=subprocess.DEVNULL)
    samples = []
    try:
        while run.poll() is None:
            if (folder / GO).exists():
                cpu, memory = sum(run.cpu_times()[:2]), run.memory_info().rss
                samples.append((_stored(folder), time.monotonic(), cpu, memory))
            elif len(list(folder.glob(f"{READY}*"))) >= workers:
                for process in run.children(recursive=True):
                    process.nice(19)  # Or a small machine would keep the driver under one core by force.
                (folder / GO).touch()
            time.sleep(1)
    finally:
        if run.poll() is None:
            run.terminate()
    if run.wait():
        raise SystemExit(f"the run ended with status {run.returncode}")
    return samples


@main.command()
@click.option("--workers", default=100)
@click.option("--task-seconds", default=[2.0, 0.5, 0.1], multiple=True, help="How long a task sleeps.")
@click.option("--window", default=25.0, help="Seconds of work for each length of task.")
def driver(workers: int, task_seconds: list[float], window: float) -> None:
    """The CPU time of the driver's process, which includes Dask's scheduler and the workers' nannies."""
    counts = [round(workers * window / seconds) for seconds in task_seconds]
    with tempfile.TemporaryDirectory() as scratch:
        study = Path(scratch, "study.toml")
        phases = (
            f"[[phases]]\ncount = {n}\nseconds = {s}\n" for n, s in zip(counts, task_seconds, strict=True)
        )
        study.write_text('kind = "sleepers"\n' + "".join(phases))
        samples = _watch(study, Path(scratch, "out"), workers)
    click.echo("task s  tasks/s  of ideal  driver's core  driver MB")
    for seconds, count, end in zip(task_seconds, counts, accumulate(counts), strict=True):
        steady = [sample for sample in samples if end - 0.85 * count <= sample[0] <= end - 0.15 * count]
        rows, elapsed, cpu, _ = np.subtract(steady[-1], steady[0])
        rate, share, memory = rows / elapsed, cpu / elapsed, steady[-1][3] / 1e6
        click.echo(f"{seconds:6g} {rate:8.0f} {rate * seconds / workers:9.0%} {share:14.0%} {memory:10.0f}")


if __name__ == "__main__":
    main()
