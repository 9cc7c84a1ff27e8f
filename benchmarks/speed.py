"""The table of speed targets.  python -m benchmarks.speed OUT --earlier ITS/bin/kepsolve --uk FOLDER

It takes over an hour on two idle cores. Every measurement is kept in OUT, so a second run resumes.
"""

import statistics
import subprocess
import sys
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import click
import pyarrow.parquet as pq

import kepsolve
from benchmarks import any_size, parallel, very_large
from benchmarks.any_size import Record, Solve, recorded, summary
from benchmarks.command import PROGRAM
from kepsolve.mechanisms.warm_up import warm_up

TIMED_SET = """[[sets]]
profiles = {profiles}
agent_value = {values}
sizes = {{ 2equal = [50, 50], 4equal = "25x4", 1l2m = [50, 25, 25], 1l5s = [50, 10, 10, 10, 10, 10] }}
ndds = 4
instances = 30
timings = [{{ algorithm = "branch-and-cut", time_limit = 60 }}]
"""
STUDIES = {
    # The search was tuned on the pools of seed 1.
    "fresh": "seed = 101\n" + TIMED_SET.format(profiles=["saidman-web"], values=["score"]),
    "timing": "seed = 1\n"
    + TIMED_SET.format(profiles=["delorme-web", "saidman-web"], values=["count", "score"]),
    "study1": """seed = 1
time_limit = 600
[[sets]]
profiles = ["saidman-web"]
sizes = "30x6"
instances = 27
metrics = ["WA_MaxRP"]
""",
}
LONG_PROOF = 20
"""Parallel speed-ups are measured on the pools that take one core more than so many seconds."""
SLURM_TEST = ("tests/pipeline/cluster/test_slurm_nodes.py", "-k", "one_proof")
Row = tuple[str, str]
"""The work, and what was measured."""


@dataclass
class Bench:
    out: Path
    earlier: str | None
    uk: Path | None
    seeds: tuple[int, ...]

    def study(self, name: str, program: str = PROGRAM) -> dict[str, Record]:
        """The rows of maxrp, by task."""
        (study := self.out / f"{name}.toml").write_text(STUDIES[name])
        folder = self.out / (name if program == PROGRAM else f"{name}-earlier")
        subprocess.run(
            [program, "run", str(study), "--out", str(folder)], check=True, stdout=subprocess.DEVNULL
        )
        rows = [row for file in folder.glob("results/*.parquet") for row in pq.read_table(file).to_pylist()]
        return {row["task"]: row for row in rows if row["mechanism"] == "maxrp"}

    def timing(self, study: str, row: Record, cores: int) -> parallel.Timing:
        """One of a study's solves again, for up to 600 s. More than two cores are simulated."""
        path = self.out / f"{study}-{row['set']}-{row['instance']}.parquet"
        if not path.exists():
            export = [PROGRAM, "export", str(self.out / study), row["set"], row["instance"], str(path)]
            subprocess.run(export, check=True, capture_output=True)
        solve: Callable[..., parallel.Timing] = parallel.timed if cores <= 2 else parallel.simulated
        rules = kepsolve.Rules(agent_value=row["agent_value"])
        measured = recorded(
            path.with_suffix(f".{cores}.json"),
            lambda: solve(kepsolve.read(path), rules, cores, 600)._asdict(),
        )
        return parallel.Timing(**measured)


def _hard(bench: Bench) -> Iterator[Row]:
    now = bench.study("fresh")
    yield "120 fresh Saidman Score pools, one core, 60 s", summary([*now.values()])
    if not bench.earlier:
        return
    before = bench.study("fresh", bench.earlier)
    pairs = [(before[task], row) for task, row in now.items()]
    if any(old["value"] > new["bound"] or new["value"] > old["bound"] for old, new in pairs):
        raise click.ClickException("a plan of one version is worth more than the other's bound")
    ratios = [old["seconds"] / new["seconds"] for old, new in pairs if old["seconds"] > 5]
    yield "the same with the earlier release", summary([*before.values()])
    yield (
        f"the {len(ratios)} of them that take it over 5 s",
        f"{statistics.geometric_mean(ratios):.2f} times as fast (geometric mean; a time-out counts as 60 s)",
    )


def _paper(bench: Bench) -> Iterator[Row]:
    rows = [*bench.study("timing").values()]
    yield "the timing study's 480 pools, one core, 60 s", summary(rows)
    again = [bench.timing("timing", row, 2) for row in rows if row["status"] != "optimal"]
    words = [f"{'proven in' if each.is_proven else 'open after'} {each.seconds:.0f} s" for each in again]
    yield "those that were left, two cores, 600 s", ", ".join(words) or "none"
    yield "study 1's hardest set, as a study on two cores, 600 s", summary([*bench.study("study1").values()])


def _cores(bench: Bench) -> Iterator[Row]:
    long = [
        partial(bench.timing, study, row)
        for study in ("fresh", "timing")
        for row in bench.study(study).values()
        if row["seconds"] > LONG_PROOF
    ]
    for cores, name in ((2, "two cores"), (32, "32 simulated workers")):
        pairs = [(timing(1), timing(cores)) for timing in long]
        counted = sum(one.is_proven and many.is_proven and one.seconds > LONG_PROOF for one, many in pairs)
        yield (
            f"{name} against one, on {counted} proofs of over {LONG_PROOF} s",
            f"{parallel.speed_up(pairs, LONG_PROOF) or 0:.2f} times as fast in the geometric mean",
        )


def _slurm(bench: Bench) -> Iterator[Row]:
    def test() -> Record:
        command = [sys.executable, "-m", "pytest", "-q", "-n", "0", "-m", "clusters", *SLURM_TEST]
        return {"said": subprocess.run(command, capture_output=True, text=True, check=False).stdout}

    last_line = recorded(bench.out / "slurm.json", test)["said"].splitlines()[-1]
    outcome = "the same optimum" if last_line.startswith("1 passed") else f"not shown: {last_line}"
    yield "one proof on a Slurm of three nodes, of which one is killed", outcome


def _shapes(bench: Bench) -> Iterator[Row]:
    for limit in (10, 60):
        by_shape = any_size.shapes(bench.out, limit, bench.seeds)
        yield f"shapes A to H, two cores, {limit} s", summary([r for each in by_shape.values() for r in each])
    any_size.plot(by_shape, bench.out / "gap.svg")
    for name, records in by_shape.items():
        yield f"shape {name}, 60 s", summary(records)


def _uk(bench: Bench) -> Iterator[Row]:
    rules = {"agents": 4, "max_cycle": 3, "max_chain": 2, "objectives": "uk", "shared_chains": True}
    pools = sorted(bench.uk.glob("large-*.json")) if bench.uk else []
    if records := [Solve("uk", pool, 60, rules).record(bench.out) for pool in pools]:
        yield "`maxrp` under `uk` on kep_solver's `large-*` pools, two cores, 60 s", summary(records)


def _social(bench: Bench) -> Iterator[Row]:
    very_large.compile_ahead()
    for profile, pairs in very_large.CASES:
        records = [
            recorded(
                bench.out / f"{profile}-{pairs}-{seed}.json", partial(_whole_command, profile, pairs, seed)
            )
            for seed in bench.seeds
        ]
        yield f"`social`, the whole command, {pairs:,} `{profile}` pairs", summary(records)


def _whole_command(profile: str, pairs: int, seed: int) -> Record:
    return very_large.solve_social(profile, pairs, seed)._asdict()


PARTS: dict[str, Callable[[Bench], Iterator[Row]]] = {
    "hard": _hard,
    "paper": _paper,
    "cores": _cores,
    "slurm": _slurm,
    "shapes": _shapes,
    "uk": _uk,
    "social": _social,
}


@click.command(help=__doc__, context_settings={"show_default": True})
@click.argument("out", type=Path)
@click.option("--part", "parts", type=click.Choice([*PARTS]), multiple=True, default=[*PARTS])
@click.option("--earlier", help="The program kepsolve of a release to compare with.")
@click.option("--uk", type=Path, help="The folder tests/test_instances of kep_solver's source.")
@click.option("--seed", "seeds", multiple=True, default=any_size.SEEDS, help="For the large pools.")
def main(
    out: Path, parts: tuple[str, ...], earlier: str | None, uk: Path | None, seeds: tuple[int, ...]
) -> None:
    warnings.simplefilter("ignore", kepsolve.InputWarning)
    out.mkdir(parents=True, exist_ok=True)
    warm_up()
    click.echo("| work | result |\n| --- | --- |")
    for part in parts:
        for work, result in PARTS[part](Bench(out, earlier, uk, seeds)):
            click.echo(f"| {work} | {result} |")


if __name__ == "__main__":
    main()
