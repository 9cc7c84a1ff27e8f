"""Exact rejection-proof plans for kidney exchange between several agents.

The names in ``__all__`` are the public interface. Everything else may change between releases.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from kepsolve.support.version import __version__ as __version__

if TYPE_CHECKING:
    from kepsolve import credits as credits
    from kepsolve.api import assess, compare, list_exchanges, play, repair, solve, verify
    from kepsolve.certificates.api import certify, check_certificate
    from kepsolve.checker.claims import Proof
    from kepsolve.errors import InputError, InputWarning, KepsolveError
    from kepsolve.formats import read, write
    from kepsolve.games.own import Mechanism, Rejecting, Withholding
    from kepsolve.generators.hardness import hardness_pool
    from kepsolve.generators.random_pools import generate
    from kepsolve.model.plan_in_context import Assessment, Outcome, Price
    from kepsolve.model.pool import Pool
    from kepsolve.model.results import Audit, Deviation, Exchange, Result
    from kepsolve.model.rules import Rules
    from kepsolve.plans import read_plan, write_plan

# Names load on first use, so that the command line starts without numpy or a solver.
_HOMES = {
    "Assessment": "model.plan_in_context",
    "Audit": "model.results",
    "Deviation": "model.results",
    "Exchange": "model.results",
    "InputError": "errors",
    "InputWarning": "errors",
    "KepsolveError": "errors",
    "Mechanism": "games.own",
    "Outcome": "model.plan_in_context",
    "Pool": "model.pool",
    "Price": "model.plan_in_context",
    "Proof": "checker.claims",
    "Rejecting": "games.own",
    "Result": "model.results",
    "Rules": "model.rules",
    "Withholding": "games.own",
    "assess": "api",
    "certify": "certificates.api",
    "check_certificate": "certificates.api",
    "compare": "api",
    "generate": "generators.random_pools",
    "hardness_pool": "generators.hardness",
    "list_exchanges": "api",
    "play": "api",
    "read": "formats",
    "read_plan": "plans",
    "repair": "api",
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
    "Mechanism",
    "Outcome",
    "Pool",
    "Price",
    "Proof",
    "Rejecting",
    "Result",
    "Rules",
    "Withholding",
    "assess",
    "certify",
    "check_certificate",
    "compare",
    "generate",
    "hardness_pool",
    "list_exchanges",
    "play",
    "read",
    "read_plan",
    "repair",
    "solve",
    "verify",
    "write",
    "write_plan",
]


def __dir__() -> list[str]:
    return __all__


if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name == "credits":
            return import_module("kepsolve.credits")
        if name not in _HOMES:
            raise AttributeError(f"module 'kepsolve' has no attribute {name!r}")
        return getattr(import_module(f"kepsolve.{_HOMES[name]}"), name)
