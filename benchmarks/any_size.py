"""Large and hard pools, beside an earlier release.  python -m benchmarks.any_size ITS/bin/kepsolve OUT

Every solve is a whole command, and leaves a record in OUT, so a second run resumes. Solves that use one core
run two at a time. All of it takes about 100 minutes on two cores.
"""

import json
import statistics
import subprocess
from collections import defaultdict
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import click
import numpy as np
import pyarrow.parquet as pq
from matplotlib.figure import Figure

import kepsolve
from benchmarks.command import PROGRAM
from benchmarks.shapes import SHAPES, Shape
from benchmarks.watched import watched
from kepsolve.mechanisms.warm_up import warm_up

Record = dict[str, Any]
PARTS = ("shapes", "social", "tail", "open")
# The search was tuned on seeds 1 to 3, and on the pools of the built-in studies.
SEEDS = (101, 102, 103)
# A command is killed so many seconds after its limit.
OVERRUN = 30
SOCIAL = {
    "2,048 saidman pairs": (40, Shape("saidman", [2148], 100, {})),
    "scores on 512 saidman pairs": (60, Shape("saidman", [537], 25, {"social_value": "score"})),
    "K = 4 on 600 delorme pairs": (60, Shape("delorme", [630], 30, {"max_cycle": 4})),
}
STUDIES = {
    "tail": """seed = 101
[[sets]]
profiles = ["saidman-web"]
agent_value = "score"
sizes = { 2equal = [50, 50], 4equal = "25x4", 1l2m = [50, 25, 25], 1l5s = [50, 10, 10, 10, 10, 10] }
ndds = 4
instances = 30
timings = [{ algorithm = "branch-and-cut", time_limit = 60 }]
""",
    "open": """seed = 1
time_limit = 600
[[sets]]
profiles = ["saidman-web"]
sizes = "30x6"
instances = 27
metrics = ["WA_MaxRP"]
""",
}


class Solve(NamedTuple):
    row: str
    pool: Path
    limit: int
    rules: dict[str, Any]

    @property
    def flags(self) -> list[str]:
        options = {"time_limit": self.limit} | self.rules
        return [f"--{k.replace('_', '-')}" + ("" if v is True else f"={v}") for k, v in options.items()]

    def record(self, out: Path, version: str) -> Path:
        return out / f"{version} {self.pool.name} {' '.join(self.flags)}.json"


def _generated(out: Path, name: str, shape: Shape) -> Iterator[Path]:
    """As CSV, which every release reads."""
    for seed in SEEDS:
        if not (path := out / f"{name}-{seed}.csv").exists():
            kepsolve.write(shape.pool(seed), path)
        yield path


def _shapes(out: Path) -> Iterator[Solve]:
    for limit in (60, 10):
        for name, shape in SHAPES.items():
            for pool in _generated(out, name, shape):
                yield Solve(f"shapes A to H, {limit} s", pool, limit, shape.rules)


def _social(out: Path, shared: Path) -> Iterator[Solve]:
    social = {"mechanism": "social"}
    for pool in sorted(shared.glob("preflib/*.wmd.xz")):
        for cycle, chain in np.ndindex(2, 4):
            rules = social | {"max_cycle": 3 + cycle, "max_chain": 3 + chain}
            yield Solve("social, PrefLib, 10 s", pool, 10, rules)
    for k, (name, (limit, shape)) in enumerate(SOCIAL.items()):
        for pool in _generated(out, f"social{k}", shape):
            yield Solve(f"social, {name}, {limit} s", pool, limit, social | shape.rules)
    for pool in shared.glob("inputs/two-way.input.gz"):
        yield Solve("two-way exchanges, 5 s", pool, 5, {"max_cycle": 2})


def _warm_up(out: Path, earlier: str) -> None:
    """Fill both compile caches."""
    warm_up()
    kepsolve.solve(kepsolve.generate("saidman", [300], ndds=9), "social", max_cycle=4)
    kepsolve.write(kepsolve.generate("saidman-web", [20, 20], ndds=2, seed=3), pool := out / "small.csv")
    watched(earlier, [str(pool), "--agent-value=score", "--algorithm=branch-and-cut"])


def _run(out: Path, programs: dict[str, str], job: tuple[str, Solve]) -> None:
    version, solve = job
    if not (path := solve.record(out, version)).exists():
        record = watched(programs[version], [str(solve.pool), *solve.flags], solve.limit + OVERRUN)
        path.write_text(json.dumps(record))


def _study(out: Path, part: str, version: str, program: str) -> list[Record]:
    (study := out / f"{part}.toml").write_text(STUDIES[part])
    folder = out / f"{version}-{part}"
    subprocess.run([program, "run", study, "--out", folder], check=True, stdout=subprocess.DEVNULL)
    rows = [row for file in folder.glob("results/*.parquet") for row in pq.read_table(file).to_pylist()]
    return [row for row in rows if row["mechanism"] == "maxrp"]


def summary(records: list[Record]) -> str:
    """A solve without a plan has a gap of 100%."""
    gaps = [1 - record["value"] / record["bound"] if record.get("value") else 1.0 for record in records]
    statuses, seconds = ([record[key] for record in records] for key in ("status", "seconds"))
    words = [f"{statuses.count('optimal')} of {len(records)} proven"]
    words += [
        f"{statuses.count(word)} {word}" for word in ("refused", "failed", "killed") if word in statuses
    ]
    if any(gaps):
        words.append(f"gap {statistics.mean(gaps):.2%}, at worst {max(gaps):.2%}")
    words.append(f"median {statistics.median(seconds):.2f} s, longest {max(seconds):.1f} s")
    if "megabytes" in records[0]:
        words.append(f"{max(record['megabytes'] for record in records):,.0f} MB")
    return "; ".join(words)


def _gaps(record: Record, times: list[float]) -> list[float]:
    trace = record.get("trace", [])
    return [min([100.0, *(100 - 100 * v / b for at, v, b in trace if at <= time and b)]) for time in times]


def plot(traces: dict[str, dict[str, list[Record]]], path: Path) -> None:
    figure, times = Figure(figsize=(9, 4.6), layout="constrained"), np.linspace(0, 62, 249).tolist()
    for axes, (name, versions) in zip(
        figure.subplots(2, 4, sharex=True, sharey=True).flat, traces.items(), strict=False
    ):
        for (version, records), colour in zip(versions.items(), ("#0072b2", "#d55e00"), strict=False):
            gaps = np.array([_gaps(record, times) for record in records])
            axes.fill_between(times, gaps.min(axis=0), gaps.max(axis=0), color=colour, alpha=0.15, lw=0)
            axes.plot(times, gaps.mean(axis=0), color=colour, label=version)
        axes.set_yscale("symlog", linthresh=1, linscale=0.5)
        axes.set_yticks([0, 1, 3, 10, 30, 100], ["0", "1", "3", "10", "30", "100"])
        axes.set(title=f"shape {name}", ylim=(-0.1, 110))
        axes.grid(alpha=0.25)
    figure.supxlabel("seconds since the command began", fontsize="medium")
    figure.supylabel("gap to the bound, %", fontsize="medium")
    figure.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=2, frameon=False)
    figure.savefig(path, metadata={"Date": None})


@click.command(help=__doc__, context_settings={"show_default": True})
@click.argument("earlier")
@click.argument("out", type=Path)
@click.option("--part", "parts", type=click.Choice(PARTS), multiple=True, default=PARTS)
@click.option("--only", type=click.Choice(["now", "earlier"]), help="Leave out the other version.")
@click.option("--shared", type=Path, default="../shared", help="The folder with preflib/ and inputs/.")
def main(earlier: str, out: Path, parts: tuple[str, ...], only: str | None, shared: Path) -> None:
    out.mkdir(parents=True, exist_ok=True)
    programs = {k: v for k, v in {"now": PROGRAM, "earlier": earlier}.items() if only in (None, k)}
    _warm_up(out, earlier)
    solves = [
        *(_shapes(out) if "shapes" in parts else ()),
        *(_social(out, shared) if "social" in parts else ()),
    ]
    jobs = [(version, solve) for solve in solves for version in programs]
    on_all_cores = [job for job in jobs if job[0] == "now" and "mechanism" not in job[1].rules]
    for some, at_once in ((on_all_cores, 1), (jobs, 2)):
        with ThreadPoolExecutor(at_once) as threads:
            list(threads.map(partial(_run, out, programs), some))
    rows: dict[str, dict[str, list[Record]]] = defaultdict(lambda: defaultdict(list))
    traces: dict[str, dict[str, list[Record]]] = defaultdict(lambda: defaultdict(list))
    for version, solve in jobs:
        rows[solve.row][version].append(record := json.loads(solve.record(out, version).read_text()))
        if solve.row == "shapes A to H, 60 s":
            traces[solve.pool.name[0]][version].append(record)
    if traces:
        plot(traces, out / "gap.svg")
        rows |= {f"shape {name}, 60 s": versions for name, versions in traces.items()}
    for part in filter(STUDIES.__contains__, parts):
        rows[part] = {version: _study(out, part, version, program) for version, program in programs.items()}
    click.echo(f"| work | {' | '.join(programs)} |\n|{' --- |' * (len(programs) + 1)}")
    for row, versions in rows.items():
        click.echo(f"| {row} | {' | '.join(map(summary, versions.values()))} |")


if __name__ == "__main__":
    main()
