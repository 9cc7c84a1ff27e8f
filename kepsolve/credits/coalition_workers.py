"""v(S) for many coalitions. If that takes long, further processes solve some of them."""

import time
import warnings
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack

from kepsolve.credits.coalitions import Block, Coalitions
from kepsolve.support.child_process import Channel, ChildProcess
from kepsolve.support.clock import NO_LIMIT

# Starting a process takes a second or two, so none is started for shorter work.
ALONE_SECONDS = 1.0
# A process is sent its next block before it finishes one, so that it does not wait for us.
BLOCKS_AHEAD = 3

Progress = Callable[[int, int], None]
"""Is told how many coalitions are solved, and how many are needed."""


class _Workers:
    """Further processes, which take blocks from the end of the queue. One that dies costs only time."""

    def __init__(self, game: Coalitions, count: int, stack: ExitStack) -> None:
        self._busy: dict[ChildProcess, int] = {}
        for _ in range(count):
            try:
                child = ChildProcess(__name__)
            except OSError:
                break
            stack.callback(child.stop)
            child.send(game.problem)
            self._busy[child] = 0

    def exchange(self, queue: deque[Block]) -> Iterator[tuple[Block, dict[int, int]]]:
        """The blocks that they have solved. They get further ones."""
        for child in self._busy:
            for answer in child.pending():
                self._busy[child] -= 1
                yield answer
            while queue and self._busy[child] < BLOCKS_AHEAD:
                child.send(queue.pop())
                self._busy[child] += 1


def solve_blocks(
    game: Coalitions, blocks: Sequence[Block], threads: int = 1, progress: Progress | None = None
) -> dict[int, int]:
    """v(S) for each coalition of the blocks, which must not overlap. Raises OutOfTime.

    This process solves blocks too. Once none is left to hand out, it takes those that are not back yet.
    """
    values: dict[int, int] = {}
    queue, unsolved = deque(blocks), dict.fromkeys(blocks)
    total, started, workers = sum(2 ** len(block.optional) for block in blocks), time.monotonic(), None
    with ExitStack() as stack:
        while unsolved:
            if progress:
                progress(len(values), total)
            block = queue.popleft() if queue else next(iter(unsolved))
            for coalition, value in game.of_block(block):
                values[coalition] = value
                if progress:
                    progress(len(values), total)
            del unsolved[block]
            if not workers and threads > 1 and queue and time.monotonic() - started >= ALONE_SECONDS:
                workers = _Workers(game, min(threads - 1, len(queue)), stack)
            for solved, theirs in workers.exchange(queue) if workers else ():
                values |= theirs
                unsolved.pop(solved, None)
    if progress:
        progress(len(values), total)
    return values


def main() -> None:
    import kepsolve.credits.coalition_bounds  # noqa: F401  Compiled code loads before the pipe is read.

    warnings.simplefilter("ignore")
    parent = Channel.to_parent()
    game = Coalitions(parent.receive(), NO_LIMIT)
    while True:
        block = parent.receive()
        parent.send((block, dict(game.of_block(block))))
