"""The command line, made to share a small proof among its workers however slowly they start.

python -m tests.pipeline.split_solve FOLDER WORKERS solve ...

Once it has open nodes for all of them, it makes the file ``paused`` and waits for the file ``go``.
It makes the file ``lent`` once it has then lent some.
"""

import os
import sys
import time
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from unittest.mock import patch

from kepsolve.mechanisms.maxrp.parallel import Coordinator
from kepsolve.mechanisms.maxrp.tree.search import Tree
from kepsolve.model.method import Method
from tests.pipeline.running import wait_for
from tests.workers import FEW_CUTS


@contextmanager
def in_step(before=lambda *_: None):
    """The solve takes no step while a job is under way. Yields what the jobs with nodes have returned."""
    exchange, take_back, returned = Coordinator.exchange, Tree.take_back, []

    def waiting(coordinator, state, trees):
        before(coordinator, state, trees)
        exchange(coordinator, state, trees)
        coordinator._next_search = None
        if Path("go").exists() and any(tree.lent for tree in trees()):
            Path("lent").touch()
        while coordinator._ended.qsize() < len(coordinator._under_way):
            time.sleep(0.01)

    def noting(tree, job, left=None):
        returned.extend([left] * (left is not None))
        take_back(tree, job, left)

    with patch.object(Coordinator, "exchange", waiting), patch.object(Tree, "take_back", noting):
        yield returned


def main(folder, workers, *arguments):
    from kepsolve_pipeline import cli
    from kepsolve_pipeline.cli import method_options

    def pause(coordinator, state, trees):
        if not Path("paused").exists():
            wait_for(lambda: coordinator._workers.count() == int(workers))
            coordinator.collect(state)
            if (
                coordinator._count
                and not coordinator._newcomers
                and any(len(tree) > int(workers) for tree in trees())
            ):
                Path("paused").touch()
                wait_for(Path("go").exists)

    os.chdir(folder)
    with in_step(pause), patch.object(method_options, "Method", partial(Method, parameters=FEW_CUTS)):
        cli.main(arguments, prog_name="kepsolve")


if __name__ == "__main__":
    main(*sys.argv[1:])
