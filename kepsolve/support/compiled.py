"""The decorators for hot loops."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def compiled(function: Function, **options: Any) -> Function:
    """Compile with numba, and cache the machine code where some folder is writable.

    Sums may be reordered so that they vectorise. Whole numbers below 2^53 stay exact under that.
    """
    options.update(fastmath={"reassoc", "contract", "nsz"}, error_model="numpy")
    try:
        return cast(Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:
        return cast(Function, numba.njit(**options)(function))


def leaf(function: Function) -> Function:
    """Compile a helper that makes no array: it is inlined, and skips the reference counting."""
    return compiled(function, _nrt=False, forceinline=True)
