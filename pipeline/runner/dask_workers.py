"""Dask's workers as the `Workers` of one solve: all of them for ``solve``, or the idle ones in a study."""

import pickle
import threading
from abc import abstractmethod
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from functools import partial
from typing import TYPE_CHECKING, Any, TypeVar

from kepsolve.errors import KepsolveError
from kepsolve.support.workers import Workers, result_of

from .calls import Call, TaskSetting

if TYPE_CHECKING:
    from distributed import Client

    from .backends import Backend

T = TypeVar("T")

LOOK_SECONDS = 1.0
"""The pause between looks at which workers there are."""
JOIN_AFTER = 5.0
"""Seconds that a study's solve goes on alone, from its first wish for workers."""


class _DaskWorkers(Workers):
    """A thread keeps the list of workers up to date, so that the solve never waits for the scheduler."""

    _client: "Client"

    def __init__(self, memory_limit: int) -> None:
        self._memory_limit, self._closing = memory_limit, threading.Event()
        self._addresses: list[str] = []
        """A worker is in it once for each of its threads that we may use."""
        self._thread = threading.Thread(target=self._watch, daemon=True)

    @abstractmethod
    def _watch(self) -> None:
        """Keep ``_addresses`` up to date until ``_closing`` is set."""

    def count(self) -> int:
        return len(self._addresses)

    def submit(self, fn: Callable[..., T], /, *args: Any, **kwargs: Any) -> Future[T]:
        from .worker import run_call

        # Twice pickled, so that only the worker's solver child loads the numerical libraries.
        task, future = pickle.dumps([Call(pickle.dumps(partial(fn, *args, **kwargs)))]), Future[T]()
        try:
            executor = self._client.get_executor(
                pure=False, workers=sorted(set(self._addresses)), allow_other_workers=True
            )
            executor.submit(run_call, task, self._memory_limit).add_done_callback(partial(_unpack, future))
        except Exception as error:  # The scheduler is gone.
            future.set_exception(error)
        return future

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        self._closing.set()


def _unpack(future: Future[Any], answered: Future[bytes]) -> None:
    from distributed import KilledWorker

    try:
        result = result_of(answered.result())
    except KilledWorker as error:
        future.set_exception(KepsolveError(f"the worker {error.last_worker.address} was lost"))
    except Exception as error:
        future.set_exception(error)
    else:
        future.set_result(result)


class AllWorkers(_DaskWorkers):
    """``on_end`` is told why, if no more workers can be hoped for."""

    def __init__(self, backend: "Backend", memory_limit: int, on_end: Callable[[str], None]) -> None:
        super().__init__(memory_limit)
        self._backend, self._client, self._on_end = backend, backend.client, on_end
        self.jobs_done = 0
        """The calls that gave a result. A worker that has yet to be sent the problem gives None."""
        self._thread.start()

    def submit(self, fn: Callable[..., T], /, *args: Any, **kwargs: Any) -> Future[T]:
        future = super().submit(fn, *args, **kwargs)
        future.add_done_callback(self._count_if_done)
        return future

    def _count_if_done(self, future: Future[Any]) -> None:
        if future.exception() is None and future.result() is not None:
            self.jobs_done += 1

    def _watch(self) -> None:
        try:
            while not self._closing.is_set():
                self._addresses, _ = self._backend.survey()
                self._closing.wait(LOOK_SECONDS)
        except Exception as error:
            self._addresses = []
            if not self._closing.is_set():
                self._on_end(str(error))


class IdleWorkers(_DaskWorkers):
    """Those that the driver sets aside for a task. Its solve goes on alone if they cannot be reached."""

    def __init__(self, setting: TaskSetting) -> None:
        super().__init__(setting.memory_limit)
        self._setting = setting

    def count(self) -> int:
        if self._thread.ident is None:  # Most tasks end before they ask.
            self._thread.start()
        return super().count()

    def _watch(self) -> None:
        if self._closing.wait(JOIN_AFTER):
            return
        from distributed import Client, Security

        from .dask_settings import own_configuration
        from .worker import Update

        setting = self._setting
        with suppress(Exception), own_configuration():
            security = Security(**setting.certificates)
            with Client(setting.scheduler, security=security, set_as_default=False) as self._client:
                while not self._closing.is_set():
                    self._client.log_event(
                        setting.topic, pickle.dumps(Update(setting.batch, wants_help=True))
                    )
                    self._closing.wait(LOOK_SECONDS)
                    self._addresses = self._client.get_metadata([setting.topic, str(setting.batch)], [])
        self._addresses = []
