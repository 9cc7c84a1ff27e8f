"""Do both algorithms find the same optimum on medium pools?  python -m benchmarks.agreement"""

import random
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from unittest.mock import patch

import click

from kepsolve import Pool, Result, generate, mechanisms
from kepsolve.mechanisms.search.heuristic import Heuristic
from kepsolve.model.method import Method
from kepsolve.model.rules import Rules
from kepsolve.rejection.problem import Problem


def medium_case(seed: int) -> tuple[Pool, Rules]:
    """A pool of 30 to 70 vertices, under any of the rules. A third have fractional scores."""
    rng = random.Random(seed)
    profile, vertices = rng.choice(
        [("saidman-web", 30), ("saidman", 40), ("delorme-web", 70), ("delorme", 70)]
    )
    agents = rng.choice((2, 2, 3, 5))
    pool = generate(profile, [vertices // agents] * agents, ndds=rng.randint(0, 3), seed=seed)
    if rng.random() < 1 / 3:
        pool = replace(pool, score=(pool.score / 7).round(3))
    return pool, Rules(
        max_cycle=rng.choice((2, 3, 3, 3, 4)),
        max_chain=rng.randint(1, 4),
        agent_value=rng.choice(("count", "score", "score")),
        social_value=rng.choice(("count", "count", "score")),
        shared_chains=rng.random() < 0.2,
    )


def compare(seed: int, limit: float) -> list[str]:
    pool, rules = medium_case(seed)

    def solve(mechanism: str, algorithm: str | None = None) -> Result:
        return mechanisms.run(Problem(pool, rules), Method(mechanism, algorithm), limit)

    results = [solve("maxrp", "row-generation"), solve("maxrp", "branch-and-cut"), solve("maxrp")]
    with patch.object(Heuristic, "attempt"):
        results.append(solve("maxrp", "branch-and-cut"))
    if max(result.value for result in results) > min(result.bound for result in results):
        return [f"DISAGREE at seed {seed}"]
    if results[0].status != "optimal":
        return ["consistent, but row generation timed out"]
    if any(result.status != "optimal" for result in results):
        return ["consistent, but the search timed out"]
    below = results[0].value < solve("social").value
    return (
        ["agree"]
        + ["  below the social optimum"] * below
        + ["  branched"] * (results[3].statistics.iterations > 1)
    )


@click.command()
@click.option("--pools", default=330, show_default=True)
@click.option("--limit", default=10.0, show_default=True, help="Seconds for each solve.")
def main(pools: int, limit: float) -> None:
    """Row generation against branch-and-cut, with and without its heuristic, and the default route."""
    with ProcessPoolExecutor() as workers:
        counts = Counter(
            note for notes in workers.map(compare, range(pools), [limit] * pools) for note in notes
        )
    for note, count in counts.most_common():
        click.echo(f"{count:5} {note}")
    raise SystemExit(any(note.startswith("DISAGREE") for note in counts))


if __name__ == "__main__":
    main()
