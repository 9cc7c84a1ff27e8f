"""How Dask is set up in the schedulers and workers that we start. The user's configuration has no say."""

from collections.abc import Iterator
from contextlib import contextmanager
from copy import deepcopy

import dask.config

SETTINGS = {
    # The driver hands out again only what a dead worker had not finished.
    "distributed.scheduler.allowed-failures": 0,
    # Rows travel as events, of which the scheduler would keep a thousand.
    "distributed.admin.low-level-log-length": 50,
    # Dask's own monitoring would take CPU time from the solvers.
    "distributed.worker.profile.enabled": False,
    "distributed.admin.tick.interval": "500ms",
    "distributed.admin.system-monitor.interval": "5s",
    "distributed.scheduler.http.routes": [],
    "distributed.worker.http.routes": [],
}


@contextmanager
def own_configuration() -> Iterator[None]:
    """The defaults of the Dask packages imported so far and ``SETTINGS``, without files or variables."""
    with dask.config.set(deepcopy(dask.config.merge(*dask.config.defaults))), dask.config.set(SETTINGS):
        yield
