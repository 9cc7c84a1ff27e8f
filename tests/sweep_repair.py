"""Repairs and alternatives under every mechanism, against enumeration.

python -m tests.sweep_repair repair 0 3000
python -m tests.sweep_repair alternatives 0 3000
"""

import argparse
import sys
import traceback
from concurrent.futures import ProcessPoolExecutor
from functools import partial

from tests.kepsolve.games.test_repair import assert_alternatives, assert_repairs

CHECKS = {"repair": assert_repairs, "alternatives": assert_alternatives}


def fails(feature, seed):
    try:
        CHECKS[feature](seed)
    except Exception:
        print(f"{feature}, seed {seed}:", traceback.format_exc(), flush=True)
        return True
    return False


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("feature", choices=CHECKS)
    parser.add_argument("seeds", type=int, nargs="+", help="as for range()")
    parser.add_argument("--workers", type=int)
    options = parser.parse_args()
    seeds = range(*options.seeds)
    with ProcessPoolExecutor(options.workers) as workers:
        wrong = sum(workers.map(partial(fails, options.feature), seeds, chunksize=20))
    print(f"{wrong} mismatches in {len(seeds):,} pools")
    sys.exit(bool(wrong))
