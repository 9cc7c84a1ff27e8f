"""Do both algorithms find the same optimum on medium pools?  python -m benchmarks.agreement"""

import random
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial

import click

from kepsolve import Pool, Result, generate, mechanisms
from kepsolve.mechanisms.maxrp.parameters import SearchParameters
from kepsolve.model.method import Method
from kepsolve.model.rules import Rules
from kepsolve.problem import Problem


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


def ruled_case(seed: int) -> tuple[Pool, Rules]:
    """The same under ranked objectives, agents' own rules, and pairs that are required or excluded."""
    (pool, rules), rng = medium_case(seed), random.Random(-seed - 1)
    names = ["count", "score", "exchanges", "fewest-three-way", "back-arcs", "effective-two-way"]
    pairs = rng.sample([name for name, ndd in zip(pool.ids, pool.ndd, strict=True) if not ndd], 3)
    first, second = rng.sample(pool.agents, 2)
    return pool, Rules(
        max_cycle=min(rules.max_cycle, 3),
        max_chain=min(rules.max_chain, 3),
        agent_value=rules.agent_value,
        shared_chains=rules.shared_chains,
        objectives=rng.sample(names, rng.randint(1, 3)),
        max_agents=rng.choice((None, None, 2)),
        forbid=[(first, second)] * (len(pool.agents) > 2 and rng.random() < 0.3),
        require=pairs[:1] * (rng.random() < 0.3),
        exclude=pairs[1 : rng.randint(1, 3)],
        agents={
            first: rng.choice(({"max_cycle": 2}, {"max_chain": 1}, {"value": "score"}, {"value": "count"}))
        },
    )


def _outcome(result: Result) -> tuple[object, ...]:
    return result.status, *(each.value for each in result.objectives)


def compare(seed: int, limit: float, with_rules: bool) -> list[str]:
    pool, rules = (ruled_case if with_rules else medium_case)(seed)

    def solve(
        mechanism: str, algorithm: str | None = None, parameters: SearchParameters | None = None
    ) -> Result:
        return mechanisms.run(
            Problem(pool, rules), Method(mechanism, algorithm, parameters=parameters), limit
        )

    results = [solve("maxrp", "row-generation"), solve("maxrp", "branch-and-cut"), solve("maxrp")]
    results.append(solve("maxrp", "branch-and-cut", SearchParameters(disabled=frozenset({"price dive"}))))
    proven = {_outcome(result) for result in results if result.status != "time_limit"}
    served = [result for result in results if not result.unserved]
    if len(proven) > 1 or any(a.sense * a.value > b.sense * b.bound for a in served for b in served):
        return [f"DISAGREE at seed {seed}"]
    if results[0].status == "time_limit":
        return ["consistent, but row generation timed out"]
    if any(result.status == "time_limit" for result in results):
        return ["consistent, but the search timed out"]
    below = _outcome(results[0]) != _outcome(solve("social"))
    return (
        ["agree"]
        + ["  below the social optimum"] * below
        + ["  branched"] * (results[3].statistics.iterations > 1)
    )


@click.command()
@click.option("--pools", default=330, show_default=True)
@click.option("--limit", default=10.0, show_default=True, help="Seconds for each solve.")
@click.option("--rules", "with_rules", is_flag=True, help="Give each pool a programme's rules.")
def main(pools: int, limit: float, with_rules: bool) -> None:
    """Row generation against branch-and-cut, with and without its heuristic, and the default route."""
    with ProcessPoolExecutor() as workers:
        verdicts = workers.map(partial(compare, limit=limit, with_rules=with_rules), range(pools))
        counts = Counter(note for notes in verdicts for note in notes)
    for note, count in counts.most_common():
        click.echo(f"{count:5} {note}")
    raise SystemExit(any(note.startswith("DISAGREE") for note in counts))


if __name__ == "__main__":
    main()
