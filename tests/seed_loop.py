"""What the long comparisons share: one check, run on a range of seeds in several processes."""

import argparse
import sys
import traceback
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial


def options_of(parser):
    """The parser's own arguments, and then ``seeds`` and ``--workers``."""
    parser.formatter_class = argparse.RawTextHelpFormatter
    parser.add_argument("seeds", type=int, nargs="+", help="as for range()")
    parser.add_argument("--workers", type=int)
    return parser.parse_args()


def _counts(check, seed):
    """None if the check fails."""
    try:
        counts = check(seed)
    except Exception:
        print(f"seed {seed}:", traceback.format_exc(), flush=True)
        return None
    return counts if isinstance(counts, Counter) else Counter()


def run(check, options):
    """Print what ``check(seed)`` raises for each seed, and exit with 1 if it raised anything.

    If the check returns a Counter, the totals over all seeds are printed too.
    """
    seeds = range(*options.seeds)
    with ProcessPoolExecutor(options.workers) as workers:
        outcomes = list(workers.map(partial(_counts, check), seeds, chunksize=20))
    for name, number in sorted(sum(filter(None, outcomes), Counter()).items()):
        print(f"{number:9,} {name}")
    wrong = outcomes.count(None)
    print(f"{wrong} mismatches in {len(seeds):,} pools")
    sys.exit(bool(wrong))
