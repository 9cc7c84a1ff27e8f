"""The decorators for hot loops."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba

from kepsolve.support.code_cache import CodeCache

Function = TypeVar("Function", bound=Callable[..., Any])


def compiled(function: Function, **options: Any) -> Function:
    """Compile with numba, and cache the machine code where some folder is writable.

    Sums may be reordered so that they vectorise. Whole numbers below 2^53 stay exact under that.
    """
    options.update(fastmath={"reassoc", "contract", "nsz"}, error_model="numpy", no_cfunc_wrapper=True)
    dispatcher = numba.njit(**options)(function)
    with suppress(RuntimeError, OSError):  # No folder is writable.
        dispatcher._cache = CodeCache(function, options)
    return cast(Function, dispatcher)


def leaf(function: Function) -> Function:
    """Compile a helper that makes no array: it is inlined, and skips the reference counting."""
    return compiled(function, _nrt=False, forceinline=True, no_cpython_wrapper=True)
