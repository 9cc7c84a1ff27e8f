"""What the long comparisons share: one check, run on a range of seeds in several processes."""

import argparse
import sys
import traceback
from concurrent.futures import ProcessPoolExecutor
from functools import partial


def options_of(parser):
    """The parser's own arguments, and then ``seeds`` and ``--workers``."""
    parser.formatter_class = argparse.RawTextHelpFormatter
    parser.add_argument("seeds", type=int, nargs="+", help="as for range()")
    parser.add_argument("--workers", type=int)
    return parser.parse_args()


def _fails(check, seed):
    try:
        check(seed)
    except Exception:
        print(f"seed {seed}:", traceback.format_exc(), flush=True)
        return True
    return False


def run(check, options):
    """Print what ``check(seed)`` raises for each seed, and exit with 1 if it raised anything."""
    seeds = range(*options.seeds)
    with ProcessPoolExecutor(options.workers) as workers:
        wrong = sum(workers.map(partial(_fails, check), seeds, chunksize=20))
    print(f"{wrong} mismatches in {len(seeds):,} pools")
    sys.exit(bool(wrong))
