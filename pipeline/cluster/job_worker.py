"""What a batch job runs: Dask's worker command, without the configuration files of the node.

``DASK_*`` variables count, since the job script leaves only those that the cluster file's ``setup`` sets.
"""

import dask.config

from ..runner.dask_settings import SETTINGS


def main() -> None:
    dask.config.refresh(paths=[])
    from distributed.cli import dask_worker  # Only now: it reads some settings as it is imported.

    with dask.config.set(SETTINGS):
        dask_worker.main()


if __name__ == "__main__":
    main()
