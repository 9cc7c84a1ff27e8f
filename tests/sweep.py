"""Every mechanism and algorithm against enumeration, on pools with rules.

python -m tests.sweep 0 5000             rules without expressions
python -m tests.sweep 0 5000 --policy    with expressions, limits and credits. Every fourth pool is priced
python -m tests.sweep 0 3000 --expected  with failures and expected transplants. Every fourth pool is priced
python -m tests.sweep 0 3000 --coalitions   maxrp and the audit under side deals, on each route in turn

With --policy and --expected, each pool gets the three mechanisms, and one further algorithm of maxrp in turn.
"""

import argparse
from functools import partial

from kepsolve.packing.parameters import PackingParameters
from tests import seed_loop
from tests.brute import coalition_case, expected_case, policy_case, programme_case
from tests.kepsolve.credits.test_ranked import assert_best_with_credits
from tests.kepsolve.mechanisms import test_coalitions
from tests.kepsolve.mechanisms.test_definitions import METHODS, assert_optimal


def check(seed, case):
    if case is None:
        assert_optimal(*programme_case(seed))
    elif case is coalition_case:
        routes = list(test_coalitions.ROUTES)
        test_coalitions.assert_exact(seed, [routes[seed % len(routes)]])
    else:
        (pool, rules), packing = case(seed), PackingParameters(always_price=seed % 4 == 0)
        assert_optimal(pool, rules, [*METHODS[:3], METHODS[3 + seed % 3]], packing)
        if "credits" in rules.objectives:
            assert_best_with_credits(pool, rules, seed, packing)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--policy", dest="case", action="store_const", const=policy_case)
    parser.add_argument("--expected", dest="case", action="store_const", const=expected_case)
    parser.add_argument("--coalitions", dest="case", action="store_const", const=coalition_case)
    options = seed_loop.options_of(parser)
    seed_loop.run(partial(check, case=options.case), options)
