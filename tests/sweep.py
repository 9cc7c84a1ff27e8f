"""Every mechanism and algorithm against enumeration, on many pools with rules.  python -m tests.sweep 5000"""

import sys
import traceback

from tests.brute import programme_case
from tests.kepsolve.mechanisms.test_definitions import assert_optimal


def main(count):
    wrong = 0
    for seed in range(count):
        try:
            assert_optimal(*programme_case(seed))
        except Exception:
            wrong += 1
            print(f"seed {seed}:", traceback.format_exc(), flush=True)
    print(f"{wrong} mismatches in {count:,} pools")
    return bool(wrong)


if __name__ == "__main__":
    sys.exit(main(int(sys.argv[1])))
