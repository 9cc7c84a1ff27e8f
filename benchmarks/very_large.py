"""The whole command ``solve --mechanism social`` on very large pools.  python -m benchmarks.very_large"""

import json
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

import kepsolve
from benchmarks.command import measure

CASES = (("saidman", 4000), ("delorme", 4000), ("saidman", 10_000))


class Measured(NamedTuple):
    seconds: float
    megabytes: float
    status: str
    transplants: int


def solve_social(profile: str, pairs: int, seed: int = 11, agents: int = 1, limit: float = 200) -> Measured:
    """Generate a pool with 5% non-directed donors, store it as Parquet, and measure the command on it."""
    ndds = pairs // 20
    sizes = [len(range(agent, pairs + ndds, agents)) for agent in range(agents)]
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch, "pool.parquet")
        kepsolve.write(kepsolve.generate(profile, sizes, ndds=ndds, seed=seed), path)
        options = ["--mechanism", "social", "--json", "--time-limit", str(limit)]
        seconds, megabytes, output = measure(["solve", str(path), *options])
    result = json.loads(output)
    return Measured(seconds, megabytes, result["status"], result["transplants"])


def compile_ahead() -> None:
    """Fill the compile cache, with a pool that is just large enough to take the same route."""
    solve_social("saidman", 700)


def main(seed: int = 11) -> None:
    compile_ahead()
    for profile, pairs in CASES:
        for agents in (1, 4):
            seconds, megabytes, status, transplants = solve_social(profile, pairs, seed, agents)
            title = f"{pairs:,} {profile} pairs, agents: {agents}"
            print(f"{title}: {transplants:,} transplants, {status}, {seconds:.1f} s, {megabytes:,.0f} MB")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
