"""The time and size of certificates, beside the solves.  python -m benchmarks.certificates

``study`` solves and certifies 300 pools of study 1 under all three mechanisms. ``scores`` does that for maxrp
on the 120 fresh Saidman Score pools of benchmarks.speed. Times are CPU seconds of one process.
"""

import gzip
import io
import json
import statistics
import time
from collections.abc import Iterable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

import click

import kepsolve
from kepsolve.certificates.certifier import Certifier
from kepsolve.checker.claims import check
from kepsolve.checker.program import Program
from kepsolve.checker.rejections import Rejections
from kepsolve.generators.random_pools import derive_seed, equal_sizes
from kepsolve.mechanisms.warm_up import warm_up
from kepsolve.model.binding import Binding
from kepsolve.model.method import COMPARED
from kepsolve.support.clock import Clock

Record = dict[str, Any]
STUDY_SIZES = [f"10x{n}" for n in range(2, 17, 2)] + [f"15x{n}" for n in range(2, 11, 2)]
STUDY_SIZES += ["30x2", "30x4", "30x6", "50x2", "80x2"]
SCORE_SIZES = ["50,50", "25x4", "50,25,25", "50,10,10,10,10,10"]


class Case(NamedTuple):
    """An instance of a study with this ``seed``, and a mechanism."""

    profile: str
    sizes: str
    ndds: int
    seed: int
    instance: int
    mechanism: str
    agent_value: str

    def pool(self) -> kepsolve.Pool:
        sizes = tuple(equal_sizes(self.sizes) or map(int, self.sizes.split(",")))
        seed = derive_seed(self.seed, self.profile, sizes, self.ndds, self.instance)
        return kepsolve.generate(self.profile, sizes, ndds=self.ndds, seed=seed)


def study_cases(pools: int = 300) -> list[Case]:
    """The first instances of each set of study 1, taken in turn."""
    instances = list(product(range(50), STUDY_SIZES, ("saidman-web", "delorme-web")))[:pools]
    return [
        Case(profile, sizes, 0, 1, k, name, "count") for k, sizes, profile in instances for name in COMPARED
    ]


def score_cases(pools: int = 120) -> list[Case]:
    instances = list(product(range(30), SCORE_SIZES))[:pools]
    return [Case("saidman-web", sizes, 4, 101, k, "maxrp", "score") for k, sizes in instances]


def measure(case: Case, limit: float = 300) -> Record:
    """The solve and the search for a certificate each get the limit. Each step lists the exchanges anew."""
    pool, rules, times = case.pool(), kepsolve.Rules(agent_value=case.agent_value), [time.process_time()]
    result = kepsolve.solve(pool, case.mechanism, rules=rules, time_limit=limit)
    times.append(time.process_time())
    text = Certifier(Rejections(Program(Binding(pool, rules))), result).text(Clock.after(limit))
    times.append(time.process_time())
    proof = check(
        Rejections(Program(Binding(pool, rules))), case.mechanism, result.solution, io.BytesIO(text)
    )
    times.append(time.process_time())
    seconds = {
        name: round(times[k + 1] - times[k], 4) for k, name in enumerate(("solve", "certify", "check"))
    }
    sizes = {"steps": proof.steps, "bytes": len(text), "compressed": len(gzip.compress(text, 6))}
    return {**case._asdict(), "status": result.status, "certified": proof.optimal, **seconds, **sizes}


def _warm_up() -> None:
    warm_up()
    for case in (*score_cases(1), *study_cases(2)):
        measure(case._replace(sizes="15x2"))


def run(cases: Iterable[Case], workers: int = 1, limit: float = 300, out: Path | None = None) -> list[Record]:
    """With ``out``, each record is also added to that file as a line of JSON."""
    records = []
    with ProcessPoolExecutor(workers, initializer=_warm_up) as processes:
        for record in processes.map(partial(measure, limit=limit), cases):
            records.append(record)
            if out:
                with out.open("a") as file:
                    print(json.dumps(record), file=file)
    return records


def summary(records: list[Record]) -> str:
    solve, certify, checking = (sum(each[key] for each in records) for key in ("solve", "certify", "check"))
    done = [each for each in records if each["certified"]]
    lines = [
        f"{len(done)} of {len(records)} certified; the solves proved "
        f"{sum(each['status'] == 'optimal' for each in records)}",
        f"solving {solve:.1f} s, certifying {certify:.1f} s ({certify / solve:.2f} times), "
        f"checking {checking:.1f} s ({checking / certify:.2f} of certifying)",
        f"checking took longer than certifying in {sum(each['check'] > each['certify'] for each in records)}",
    ]
    for key, unit, scale in (
        ("certify", "s", 1),
        ("check", "s", 1),
        ("bytes", "kB", 1e3),
        ("compressed", "kB", 1e3),
    ):
        numbers = [each[key] / scale for each in done] or [0]
        lines.append(
            f"{key}: median {statistics.median(numbers):,.2f} {unit}, at most {max(numbers):,.2f} {unit}"
        )
    return "\n".join(lines)


@click.command(help=__doc__, context_settings={"show_default": True})
@click.argument("part", type=click.Choice(["study", "scores"]))
@click.option("--pools", type=int, help="Take only the first so many.")
@click.option("--workers", default=1, help="Worker processes.")
@click.option("--limit", default=300.0, help="Seconds for each solve, and again for its certificate.")
@click.option("--out", type=Path, help="Add a line of JSON for each solve to this file.")
def main(part: str, pools: int | None, workers: int, limit: float, out: Path | None) -> None:
    cases = study_cases if part == "study" else score_cases
    click.echo(summary(run(cases() if pools is None else cases(pools), workers, limit, out)))


if __name__ == "__main__":
    main()
