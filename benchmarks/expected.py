"""maxrp with expected transplants for society and the agents, on pools of 5 agents with 50 pairs each.

python -m benchmarks.expected [--seeds 5] [--time-limit 60] [--pool 50x5] [--ndds 8] [--mechanism maxrp]
"""

import argparse
import time

import kepsolve

RULES = kepsolve.Rules(failure="0.1 + 0.4 * recipient.cpra", objectives=["expected"], agent_value="expected")


def main(options: argparse.Namespace) -> None:
    # This first solve loads the compiled code.
    kepsolve.solve(kepsolve.generate("delorme", "25x5", ndds=3), rules=RULES, threads=1)
    for seed in range(1, options.seeds + 1):
        pool = kepsolve.generate("delorme", options.pool, ndds=options.ndds, seed=seed)
        wall, cpu = time.monotonic(), time.process_time()
        result = kepsolve.solve(
            pool, options.mechanism, rules=RULES, time_limit=options.time_limit, threads=1
        )
        print(
            f"seed {seed}: {result.status} in {time.monotonic() - wall:.1f} s "
            f"({time.process_time() - cpu:.1f} s of CPU in this process): {result.value} expected of "
            f"{result.transplants} planned, bound {result.bound}, gap {1 - result.value / result.bound:.2%}",
            flush=True,
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--time-limit", type=float, default=60)
    parser.add_argument("--pool", default="50x5", help="pairs for each agent, and agents")
    parser.add_argument("--ndds", type=int, default=8)
    parser.add_argument("--mechanism", default="maxrp")
    main(parser.parse_args())
