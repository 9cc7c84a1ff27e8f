"""Choosing how to hold a pool's exchanges: listed whole, with chains as links, or priced."""

from kepsolve.exchanges import listing
from kepsolve.exchanges.chain_positions import links
from kepsolve.exchanges.columns import Columns
from kepsolve.packing.listed import Listed
from kepsolve.packing.space import Space
from kepsolve.support.clock import Clock

# Up to this many, chains are listed. Beyond it, links make the smaller program.
FEW_CHAINS = 30_000
MAX_LINKS = 150_000
MAX_LISTED = 600_000
# Exchanges that are too long to price are listed up to this many.
LAST_RESORT = 3_000_000


def whole(scope: listing.Scope, clock: Clock, most: int) -> Columns | None:
    """Every exchange, or None if there are more than ``most``."""
    try:
        chains = listing.chains(scope, most, clock)
        return Columns.join([listing.cycles(scope, most - len(chains), clock), chains])
    except listing.TooMany:
        return None


def _with_links(scope: listing.Scope, clock: Clock, most: int, most_links: int) -> Columns | None:
    try:
        try:
            chains = listing.chains(scope, FEW_CHAINS, clock)
        except listing.TooMany:
            try:
                chains = links(scope, most_links)
            except listing.TooMany:
                chains = listing.chains(scope, most, clock)
        return Columns.join([listing.cycles(scope, most, clock), chains])
    except listing.TooMany:
        return None


def priced(scope: listing.Scope) -> Space:
    if refusal := listing.too_long_to_price(scope):
        raise refusal
    from kepsolve.packing.priced import Priced  # Its compiled code takes long to load.

    return Priced.of(scope)


def space(scope: listing.Scope, clock: Clock, *, with_links: bool = True) -> Space:
    """Links serve only measures that are sums over arcs. Raises an InputError if no route is open."""
    too_long = listing.too_long_to_price(scope)
    most, most_links = (LAST_RESORT, LAST_RESORT // 2) if too_long else (MAX_LISTED, MAX_LINKS)
    columns = _with_links(scope, clock, most, most_links) if with_links else whole(scope, clock, most)
    return priced(scope) if columns is None else Listed(columns)
