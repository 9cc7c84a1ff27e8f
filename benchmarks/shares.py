"""Fair shares that need all coalitions, on pools of 15 agents with 10 pairs each.

python -m benchmarks.shares [--seeds 5] [--threads 1] [--rule shapley] [--profile saidman] [--pool 10x15]

The CPU time includes CBC's process. With more threads, it lacks the CBC processes of the further ones.
"""

import argparse
import os
import time
from concurrent.futures import ThreadPoolExecutor

import kepsolve
from kepsolve import credits


def main(options: argparse.Namespace) -> None:
    # This first game loads the compiled code.
    credits.shares(kepsolve.generate("saidman", "5x10"), options.rule)
    for seed in range(1, options.seeds + 1):
        pool = kepsolve.generate(options.profile, options.pool, ndds=options.ndds, seed=seed)
        wall, cpu = time.monotonic(), sum(os.times()[:4])
        # CBC's process ends with the thread that started it, and only then is its time counted.
        with ThreadPoolExecutor(1) as thread:
            shares = thread.submit(credits.shares, pool, options.rule, threads=options.threads).result()
        print(
            f"seed {seed}: {time.monotonic() - wall:.1f} s ({sum(os.times()[:4]) - cpu:.1f} s of CPU): "
            f"{sum(shares.values())} transplants, {shares[pool.agents[0]]} for the first agent",
            flush=True,
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--threads", type=int, default=1)
    parser.add_argument("--rule", default="shapley")
    parser.add_argument("--profile", default="saidman")
    parser.add_argument("--pool", default="10x15", help="pairs for each agent, and agents")
    parser.add_argument("--ndds", type=int, default=0)
    main(parser.parse_args())
