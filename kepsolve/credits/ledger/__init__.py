"""The ledger: each agent's credit, the record of every booked round, and the file that holds them."""

import warnings

from kepsolve.errors import InputWarning


def warn(message: str) -> None:
    warnings.warn(message, InputWarning, stacklevel=3)
