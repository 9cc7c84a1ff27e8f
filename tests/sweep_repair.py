"""Repairs and alternatives under every mechanism, against enumeration.

python -m tests.sweep_repair repair 0 3000
python -m tests.sweep_repair alternatives 0 3000
"""

import argparse

from tests import seed_loop
from tests.kepsolve.games.test_repair import assert_alternatives, assert_repairs

CHECKS = {"repair": assert_repairs, "alternatives": assert_alternatives}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("feature", choices=CHECKS)
    options = seed_loop.options_of(parser)
    seed_loop.run(CHECKS[options.feature], options)
