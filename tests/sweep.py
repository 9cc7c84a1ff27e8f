"""Every mechanism and algorithm against enumeration, on pools with rules.  python -m tests.sweep 0 5000"""

import sys
import traceback
from concurrent.futures import ProcessPoolExecutor

from tests.brute import programme_case
from tests.kepsolve.mechanisms.test_definitions import assert_optimal


def is_wrong(seed):
    try:
        assert_optimal(*programme_case(seed))
    except Exception:
        print(f"seed {seed}:", traceback.format_exc(), flush=True)
        return True
    return False


if __name__ == "__main__":
    seeds = range(*map(int, sys.argv[1:]))
    with ProcessPoolExecutor() as workers:
        wrong = sum(workers.map(is_wrong, seeds, chunksize=20))
    print(f"{wrong} mismatches in {len(seeds):,} pools")
    sys.exit(bool(wrong))
