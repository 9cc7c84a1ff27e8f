"""The decorators for hot loops, and the notice that they are being compiled."""

import logging
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.extending import register_jitable

from kepsolve.support.clock import SOLVING_TIME
from kepsolve.support.code_cache import INLINED, CodeCache

Function = TypeVar("Function", bound=Callable[..., Any])

# Sums may be reordered so that they vectorise. Whole numbers below 2^53 stay exact under that.
_OPTIONS = {"fastmath": {"reassoc", "contract", "nsz"}, "error_model": "numpy", "no_cfunc_wrapper": True}

LOGGER = logging.getLogger("kepsolve.compiler")
"""Its one message is a warning, which Python prints to standard error unless logging is set up otherwise."""


class _Compilations(event.Listener):  # type: ignore[misc]
    """Hears from numba of each function that is not in the cache, and stops the clocks meanwhile."""

    def __init__(self) -> None:
        self.is_cached: dict[object, bool] = {}
        """For each of our functions, whether its machine code can be kept."""
        self._is_announced = False

    def on_start(self, compilation: Any) -> None:
        if (is_cached := self.is_cached.get(compilation.data["dispatcher"])) is None:
            return
        if not self._is_announced and SOLVING_TIME.may_pause:
            self._is_announced = True
            LOGGER.warning(
                "Compiling the solver, which takes some seconds and does not count against a time limit. %s",
                "Later solves use the compiled code."
                if is_cached
                else "To keep the compiled code for later solves, set NUMBA_CACHE_DIR to a writable folder.",
            )
        SOLVING_TIME.pause()

    def on_end(self, compilation: Any) -> None:
        if compilation.data["dispatcher"] in self.is_cached:
            SOLVING_TIME.resume()


_COMPILATIONS = _Compilations()
event.register("numba:compile", _COMPILATIONS)


def compiled(function: Function, **options: Any) -> Function:
    """Compile with numba, and cache the machine code where some folder is writable."""
    options.update(_OPTIONS)
    dispatcher = numba.njit(**options)(function)
    _COMPILATIONS.is_cached[dispatcher] = False
    with suppress(RuntimeError, OSError):  # No folder is writable.
        dispatcher._cache = CodeCache(function, options)
        _COMPILATIONS.is_cached[dispatcher] = True
    return cast(Function, dispatcher)


def leaf(function: Function) -> Function:
    """Compile a helper that makes no array: it is inlined, and skips the reference counting.

    It is compiled only as a part of its callers. Called from Python, it runs as Python.
    """
    register_jitable(_nrt=False, forceinline=True, no_cpython_wrapper=True, **_OPTIONS)(function)
    INLINED.add(function)
    return function
