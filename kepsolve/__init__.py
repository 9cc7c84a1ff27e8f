"""Exact rejection-proof plans for kidney exchange between several agents.

The names in ``__all__`` are the public interface. Everything else may change between releases.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

if TYPE_CHECKING:
    from kepsolve.api import solve, verify
    from kepsolve.errors import InputError, InputWarning, KepsolveError
    from kepsolve.formats import read, write
    from kepsolve.generators import generate
    from kepsolve.pool import Pool
    from kepsolve.results import Audit, Deviation, Exchange, Result

# Names load on first use, so that the command line starts without numpy or a solver.
_HOMES = {
    "Audit": "results",
    "Deviation": "results",
    "Exchange": "results",
    "InputError": "errors",
    "InputWarning": "errors",
    "KepsolveError": "errors",
    "Pool": "pool",
    "Result": "results",
    "generate": "generators",
    "read": "formats",
    "solve": "api",
    "verify": "api",
    "write": "formats",
}

__all__ = [
    "Audit",
    "Deviation",
    "Exchange",
    "InputError",
    "InputWarning",
    "KepsolveError",
    "Pool",
    "Result",
    "generate",
    "read",
    "solve",
    "verify",
    "write",
]


def __dir__() -> list[str]:
    return __all__


if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module 'kepsolve' has no attribute {name!r}")
        return getattr(import_module(f"kepsolve.{_HOMES[name]}"), name)
