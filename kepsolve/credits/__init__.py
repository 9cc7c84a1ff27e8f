"""Credits even out the agents' transplants over the rounds of a programme. ``__all__`` is public."""

from kepsolve.credits.ledger import Credits, Settlement
from kepsolve.credits.verbs import settle, shares, solve

__all__ = ["Credits", "Settlement", "settle", "shares", "solve"]
