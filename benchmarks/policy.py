"""A five-country policy: the time to prove it, and what credits above the score give and cost.

python -m benchmarks.policy proof       maxrp on 5 agents of 50, with net exports of at most 2 each
python -m benchmarks.policy credits     a simulation with and without a score below the credits
"""

import argparse
import time
from statistics import fmean

import kepsolve
from kepsolve.credits.simulation import Policy, Programme, draw_arrivals
from kepsolve.model.binding import Binding
from kepsolve.model.check import tally

POLICY = kepsolve.Rules(
    shared_chains=True,
    chains_end_at_home=True,
    objectives=["count", "sensitised", "score"],
    columns={"sensitised": "recipient.cpra >= 0.85"},
    limits=[{"sum": "count", "agent": "each", "side": "net", "at_most": 2}],
)
RANKINGS = (["count", "credits"], ["count", "credits", "score"], ["count", "score"])
ROUNDS, STAY, INITIAL = 12, 4, 0.25


def proof(seeds: range, time_limit: float) -> None:
    kepsolve.solve(kepsolve.generate("delorme", "15x5", ndds=3), rules=POLICY)  # Loads the compiled code.
    for seed in seeds:
        pool, started = kepsolve.generate("delorme", "50x5", ndds=8, seed=seed), time.monotonic()
        result = kepsolve.solve(pool, rules=POLICY, time_limit=time_limit)
        levels = ", ".join(f"{each.name} {each.value} (bound {each.bound})" for each in result.objectives)
        print(f"seed {seed}: {result.status} in {time.monotonic() - started:.1f} s: {levels}", flush=True)


def credits(seeds: range) -> None:
    """The distance is an agent's balance without its sign, as a mean over agents and rounds."""
    for ranking in RANKINGS:
        distances, transplants, scores, started = [], 0, 0.0, time.monotonic()
        for seed in seeds:
            pool = kepsolve.generate("delorme", "60x5", seed=seed)
            arrivals = draw_arrivals(pool, ROUNDS, INITIAL, seed)
            programme = Programme(pool, arrivals, ROUNDS, STAY, kepsolve.Rules(objectives=ranking), "shapley")
            scored = Binding(pool, kepsolve.Rules(objectives=["score"]))
            for outcome in programme.run(Policy("maxrp", credits=True)):
                distances += [float(abs(balance)) for balance in outcome.balances]
                transplants += sum(outcome.transplants)
                scores += float(tally(scored, outcome.solution).levels[0])
        print(
            f"{', '.join(ranking)}: distance {fmean(distances):.3f}, {transplants} transplants, "
            f"score {scores:.0f}, {time.monotonic() - started:.0f} s",
            flush=True,
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("target", choices=("proof", "credits"))
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--time-limit", type=float, default=60, help="for each proof")
    options = parser.parse_args()
    if options.target == "proof":
        proof(range(1, options.seeds + 1), options.time_limit)
    else:
        credits(range(1, options.seeds + 1))
