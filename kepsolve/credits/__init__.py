"""Credits even out the agents' transplants over the rounds of a programme. ``__all__`` is public."""

from kepsolve.credits.api import coalition_values, settle, shares, solve
from kepsolve.credits.ledger.balances import Credits, Settlement

__all__ = ["Credits", "Settlement", "coalition_values", "settle", "shares", "solve"]
