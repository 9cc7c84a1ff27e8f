"""Side deals of two agents, on one core: the audit, and maxrp.  python -m benchmarks.coalitions"""

import argparse
import time

import kepsolve
from kepsolve.mechanisms.warm_up import warm_up

SOLVES = [
    ("delorme", "50x6", "count"),
    ("saidman", "15x6", "count"),
    ("delorme", "30x4", "score"),
    ("delorme", "50x6", "score"),
]


def main(seeds: range, time_limit: float) -> None:
    warm_up()
    for seed in seeds:
        pool = kepsolve.generate("delorme", "100x10", seed=seed)
        plan = kepsolve.solve(pool, time_limit=time_limit)
        began = time.monotonic()
        sets = len(kepsolve.verify(pool, plan, max_coalition=2).to_dict()["coalitions"])
        print(
            f"audit, delorme 100x10, seed {seed}: {sets} of 45 sets block, {time.monotonic() - began:.1f} s",
            flush=True,
        )
    for profile, sizes, value in SOLVES:
        for seed in seeds:
            pool = kepsolve.generate(profile, sizes, seed=seed)
            result = kepsolve.solve(pool, agent_value=value, max_coalition=2, time_limit=time_limit)
            outcome = f"{result.status} in {result.seconds:.1f} s, value {result.value}, bound {result.bound}"
            print(f"maxrp, {profile} {sizes}, {value}, seed {seed}: {outcome}", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=5, help="from 101 on; the search was tried on 1 to 11")
    parser.add_argument("--time-limit", type=float, default=60)
    options = parser.parse_args()
    main(range(101, 101 + options.seeds), options.time_limit)
