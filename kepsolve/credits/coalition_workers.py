"""v(S) for many coalitions. If that takes long, further processes solve some of them."""

import pickle
import time
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from contextlib import ExitStack
from functools import lru_cache

from kepsolve.credits.coalitions import Block, Coalitions
from kepsolve.support.clock import NO_LIMIT
from kepsolve.support.workers import ProcessPool

# Starting a process takes a second or two, so none is started for shorter work.
ALONE_SECONDS = 1.0
# A process is sent its next block before it finishes one, so that it does not wait for us.
BLOCKS_AHEAD = 3

Progress = Callable[[int, int], None]
"""Is told how many coalitions are solved, and how many are needed."""


@lru_cache(maxsize=1)
def _game(problem: bytes) -> Coalitions:
    return Coalitions(pickle.loads(problem), NO_LIMIT)


def _of_block(problem: bytes, block: Block) -> dict[int, int]:
    """What a further process does."""
    return dict(_game(problem).of_block(block))


def solve_blocks(
    game: Coalitions, blocks: Sequence[Block], threads: int = 1, progress: Progress | None = None
) -> dict[int, int]:
    """v(S) for each coalition of the blocks, which must not overlap. Raises OutOfTime.

    This process takes the blocks from the front, and the others from the end. It also solves those that are
    not back when none is left to hand out, so a process that dies costs only time.
    """
    values: dict[int, int] = {}
    total, started = sum(2 ** len(block.optional) for block in blocks), time.monotonic()
    waiting, under_way = list(blocks), dict[Block, Future[dict[int, int]]]()
    pool, problem = None, b""

    def report() -> None:
        if progress:
            progress(len(values), total)

    with ExitStack() as stack:
        while waiting or under_way:
            report()
            block = waiting.pop(0) if waiting else next(reversed(under_way))
            if future := under_way.pop(block, None):
                future.cancel()
            for coalition, value in game.of_block(block):
                values[coalition] = value
                report()
            if not pool and threads > 1 and waiting and time.monotonic() - started >= ALONE_SECONDS:
                pool = ProcessPool(threads - 1, "kepsolve.credits.coalition_bounds")
                stack.callback(pool.shutdown, cancel_futures=True)
                problem = pickle.dumps(game.problem)
            for block in [block for block, future in under_way.items() if future.done()]:
                if (future := under_way.pop(block)).exception():
                    waiting.insert(0, block)
                else:
                    values |= future.result()
            while pool and waiting and len(under_way) < BLOCKS_AHEAD * pool.count():
                block = waiting.pop()
                under_way[block] = pool.submit(_of_block, problem, block)
    report()
    return values
