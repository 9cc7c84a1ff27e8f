"""Warnings of settings outside the cluster file, which a user may expect to shape the jobs."""

import os
import warnings
from collections.abc import Mapping
from typing import Any

import dask.config

from kepsolve.errors import InputWarning
from kepsolve.support.text import printable

from .schedulers import SCHEDULERS
from .settings import ClusterSettings


def _dask_sources(scheduler: str) -> list[str]:
    """The files and variables of Dask's configuration that have something to say about our jobs."""

    def matters(config: Mapping[str, Any]) -> bool:
        keys = (f"jobqueue.{scheduler}", "distributed", "temporary-directory")
        return any(dask.config.get(key, None, config=dict(config)) for key in keys)

    files = dask.config.collect_yaml(dask.config.paths, return_paths=True)
    variables = {name: dask.config.collect_env({name: value}) for name, value in sorted(os.environ.items())}
    return [str(source) for source, config in [*files, *variables.items()] if matters(config)]


def _warn(message: str) -> None:
    warnings.warn(printable(message), InputWarning, stacklevel=1)


def warn_of_outside_settings(settings: ClusterSettings) -> None:
    scheduler = SCHEDULERS[settings.scheduler]
    if ignored := [*scheduler.requests_in_environment(), *_dask_sources(settings.scheduler)]:
        _warn(
            f"{settings.path} alone decides the jobs. Put there whatever they need "
            f"from these, which are ignored: {', '.join(ignored)}"
        )
    for path in dict.fromkeys(os.path.abspath(os.path.expanduser(name)) for name in scheduler.request_files):
        if os.path.isfile(path):
            _warn(f"{scheduler.submit_command[0]} may add the options in {path} to those of {settings.path}")
