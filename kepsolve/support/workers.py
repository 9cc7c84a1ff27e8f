"""Workers behind the standard ``Executor`` interface, and those that are processes of this machine."""

import pickle
import threading
import warnings
from abc import ABC, abstractmethod
from collections.abc import Callable
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from functools import partial
from typing import Any, TypeVar

from kepsolve.errors import KepsolveError
from kepsolve.support.child_process import Channel, ChildProcess

T = TypeVar("T")


class Workers(Executor, ABC):
    """An executor that knows its size. Calls must pickle, and one whose worker dies ends with an error."""

    @abstractmethod
    def count(self) -> int:
        """How many calls can run at once just now. It is asked often, so it must not wait."""


class ProcessPool(Workers):
    """A pool of threads, each of which makes its calls in a child process of its own.

    Unlike ``ProcessPoolExecutor``, it does not run the user's script again, replaces just the child that has
    died, and leaves no process behind however the parent ends.
    """

    def __init__(self, size: int, preload: str) -> None:
        """Each child first imports the module ``preload``, which should load the compiled libraries."""
        self._size, self._preload, self._threads = size, preload, ThreadPoolExecutor(size)
        self.children: dict[int, ChildProcess] = {}
        self._lock, self._is_open = threading.Lock(), True

    def count(self) -> int:
        return self._size

    def submit(self, fn: Callable[..., T], /, *args: Any, **kwargs: Any) -> Future[T]:
        return self._threads.submit(self._call, pickle.dumps(partial(fn, *args, **kwargs)))

    def _call(self, call: bytes) -> Any:
        with self._lock:
            if not self._is_open:
                raise KepsolveError("the processes have been stopped")
            if (thread := threading.get_ident()) not in self.children:
                self.children[thread] = ChildProcess(__name__, self._preload)
            child = self.children[thread]
        child.send(call)
        try:
            return result_of(child.receive())
        except EOFError:
            with self._lock:
                del self.children[thread]
                cause = child.cause_of_death() if self._is_open else "the solve"
            raise KepsolveError(f"its process ended with {cause}") from None

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        """Calls that are under way are not finished: their processes are killed."""
        with self._lock:
            self._is_open = False
            for child in self.children.values():
                child.stop()
        self._threads.shutdown(wait, cancel_futures=cancel_futures)


def answer(call: bytes) -> bytes:
    """Make a pickled call, for `result_of` in another process."""
    try:
        with warnings.catch_warnings(action="ignore"):  # The caller has given them.
            return pickle.dumps((pickle.loads(call)(), None))
    except Exception as error:
        return pickle.dumps((None, f"{type(error).__name__}: {error}"))


def result_of(answered: bytes) -> Any:
    result, error = pickle.loads(answered)
    if error:
        raise KepsolveError(error)
    return result


def main(preload: str) -> None:
    __import__(preload)
    parent = Channel.to_parent()
    while True:
        parent.send(answer(parent.receive()))
