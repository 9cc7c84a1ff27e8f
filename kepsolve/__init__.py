"""Exact rejection-proof plans for kidney exchange between several agents.

The names in ``__all__`` are the public interface. Everything else may change between releases.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

if TYPE_CHECKING:
    from kepsolve.api import solve, verify
    from kepsolve.assessment import Assessment, Outcome, Price
    from kepsolve.comparison import assess, compare
    from kepsolve.errors import InputError, InputWarning, KepsolveError
    from kepsolve.formats import read, write
    from kepsolve.generators import generate
    from kepsolve.hardness import hardness_pool
    from kepsolve.plans import read_plan, write_plan
    from kepsolve.pool import Pool
    from kepsolve.results import Audit, Deviation, Exchange, Result

# Names load on first use, so that the command line starts without numpy or a solver.
_HOMES = {
    "Assessment": "assessment",
    "Audit": "results",
    "Deviation": "results",
    "Exchange": "results",
    "InputError": "errors",
    "InputWarning": "errors",
    "KepsolveError": "errors",
    "Outcome": "assessment",
    "Pool": "pool",
    "Price": "assessment",
    "Result": "results",
    "assess": "comparison",
    "compare": "comparison",
    "generate": "generators",
    "hardness_pool": "hardness",
    "read": "formats",
    "read_plan": "plans",
    "solve": "api",
    "verify": "api",
    "write": "formats",
    "write_plan": "plans",
}

__all__ = [
    "Assessment",
    "Audit",
    "Deviation",
    "Exchange",
    "InputError",
    "InputWarning",
    "KepsolveError",
    "Outcome",
    "Pool",
    "Price",
    "Result",
    "assess",
    "compare",
    "generate",
    "hardness_pool",
    "read",
    "read_plan",
    "solve",
    "verify",
    "write",
    "write_plan",
]


def __dir__() -> list[str]:
    return __all__


if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module 'kepsolve' has no attribute {name!r}")
        return getattr(import_module(f"kepsolve.{_HOMES[name]}"), name)
