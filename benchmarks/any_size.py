"""Large pools, each solved by a whole command.  python -m benchmarks.any_size OUT

It measures ``social`` on PrefLib's pools and on some of our own. benchmarks.speed takes ``maxrp`` on the
shapes A to H from here. Every solve leaves a record in OUT, so a second run resumes.
"""

import json
import statistics
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import click
import numpy as np
from matplotlib.figure import Figure

import kepsolve
from benchmarks.command import PROGRAM
from benchmarks.shapes import SHAPES, Shape
from benchmarks.watched import watched

Record = dict[str, Any]
# The search was tuned on seeds 1 to 3, and on the pools of the built-in studies.
SEEDS = (101, 102, 103)
# A command is killed so many seconds after its limit.
OVERRUN = 30
SOCIAL = {
    "2,048 saidman pairs": (40, Shape("saidman", [2148], 100, {})),
    "scores on 512 saidman pairs": (60, Shape("saidman", [537], 25, {"social_value": "score"})),
    "K = 4 on 600 delorme pairs": (60, Shape("delorme", [630], 30, {"max_cycle": 4})),
}


def recorded(path: Path, measure: Callable[[], Record]) -> Record:
    """The record in this file, which is measured first if it is missing."""
    if not path.exists():
        path.write_text(json.dumps(measure()))
    record: Record = json.loads(path.read_text())
    return record


class Solve(NamedTuple):
    row: str
    pool: Path
    limit: int
    rules: dict[str, Any]

    @property
    def flags(self) -> list[str]:
        options = {"time_limit": self.limit} | self.rules
        return [f"--{k.replace('_', '-')}" + ("" if v is True else f"={v}") for k, v in options.items()]

    def record(self, out: Path) -> Record:
        return recorded(
            out / f"{self.pool.name} {' '.join(self.flags)}.json",
            lambda: watched(PROGRAM, [str(self.pool), *self.flags], self.limit + OVERRUN),
        )


def _generated(out: Path, name: str, shape: Shape, seeds: Sequence[int]) -> Iterator[Path]:
    for seed in seeds:
        if not (path := out / f"{name}-{seed}.csv").exists():
            kepsolve.write(shape.pool(seed), path)
        yield path


def shapes(out: Path, limit: int, seeds: Sequence[int]) -> dict[str, list[Record]]:
    return {
        name: [
            Solve(name, pool, limit, shape.rules).record(out) for pool in _generated(out, name, shape, seeds)
        ]
        for name, shape in SHAPES.items()
    }


def _social(out: Path, shared: Path, seeds: Sequence[int]) -> Iterator[Solve]:
    social = {"mechanism": "social"}
    for pool in sorted(shared.glob("preflib/*.wmd.xz")):
        for cycle, chain in np.ndindex(2, 4):
            rules = social | {"max_cycle": 3 + cycle, "max_chain": 3 + chain}
            yield Solve("social, PrefLib, 10 s", pool, 10, rules)
    for k, (name, (limit, shape)) in enumerate(SOCIAL.items()):
        for pool in _generated(out, f"social{k}", shape, seeds):
            yield Solve(f"social, {name}, {limit} s", pool, limit, social | shape.rules)
    for pool in shared.glob("inputs/two-way.input.gz"):
        yield Solve("two-way exchanges, 5 s", pool, 5, {"max_cycle": 2})


def _gap(record: Record) -> float:
    """A solve without a plan has a gap of 100%."""
    if record["status"] == "optimal":
        return 0.0
    return 1 - record["value"] / record["bound"] if record.get("value") else 1.0


def summary(records: list[Record]) -> str:
    gaps = [*map(_gap, records)]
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


def plot(traces: dict[str, list[Record]], path: Path) -> None:
    """The mean and the range of each shape's gaps, against time."""
    figure, times = Figure(figsize=(9, 4.6), layout="constrained"), np.linspace(0, 62, 249).tolist()
    panels = figure.subplots(2, 4, sharex=True, sharey=True).flat
    for axes, (name, records) in zip(panels, traces.items(), strict=True):
        gaps = np.array([_gaps(record, times) for record in records])
        axes.fill_between(times, gaps.min(axis=0), gaps.max(axis=0), color="#0072b2", alpha=0.15, lw=0)
        axes.plot(times, gaps.mean(axis=0), color="#0072b2")
        axes.set_yscale("symlog", linthresh=1, linscale=0.5)
        axes.set_yticks([0, 1, 3, 10, 30, 100], ["0", "1", "3", "10", "30", "100"])
        axes.set(title=f"shape {name}", ylim=(-0.1, 110))
        axes.grid(alpha=0.25)
    figure.supxlabel("seconds since the command began", fontsize="medium")
    figure.supylabel("gap to the bound, %", fontsize="medium")
    figure.savefig(path, metadata={"Date": None})


@click.command(help=__doc__, context_settings={"show_default": True})
@click.argument("out", type=Path)
@click.option("--seed", "seeds", multiple=True, default=SEEDS)
@click.option("--shared", type=Path, default="../shared", help="The folder with preflib/ and inputs/.")
def main(out: Path, seeds: tuple[int, ...], shared: Path) -> None:
    out.mkdir(parents=True, exist_ok=True)
    kepsolve.solve(kepsolve.generate("saidman", [700], ndds=9), "social", max_cycle=4)  # It compiles.
    rows: dict[str, list[Record]] = defaultdict(list)
    for solve in _social(out, shared, seeds):
        rows[solve.row].append(solve.record(out))
    for row, records in rows.items():
        click.echo(f"| {row} | {summary(records)} |")


if __name__ == "__main__":
    main()
