"""Choosing the column source for some exchanges: listed whole, listed with chains as links, or priced."""

from kepsolve.exchanges import listing
from kepsolve.exchanges.chain_positions import links
from kepsolve.exchanges.columns import Columns
from kepsolve.packing.column_source import ColumnSource
from kepsolve.packing.listed import ListedColumns
from kepsolve.packing.parameters import PackingParameters
from kepsolve.support.clock import Clock


def whole(scope: listing.Scope, clock: Clock, most: int) -> Columns | None:
    """Every exchange, or None if there are more than ``most``."""
    try:
        chains = listing.chains(scope, most, clock)
        return Columns.join([listing.cycles(scope, most - len(chains), clock), chains])
    except listing.TooMany:
        return None


def _with_links(
    scope: listing.Scope, clock: Clock, most: int, most_chains: int, most_links: int
) -> Columns | None:
    try:
        try:
            chains = listing.chains(scope, most_chains, clock)
        except listing.TooMany:
            try:
                chains = links(scope, most_links)
            except listing.TooMany:
                chains = listing.chains(scope, most, clock)
        return Columns.join([listing.cycles(scope, most, clock), chains])
    except listing.TooMany:
        return None


def priced(scope: listing.Scope, parameters: PackingParameters) -> ColumnSource:
    if refusal := listing.too_long_to_price(scope):
        raise refusal
    from kepsolve.packing.priced import PricedColumns  # Its compiled code takes long to load.

    return PricedColumns.of(scope, parameters)


def source(
    scope: listing.Scope, clock: Clock, parameters: PackingParameters, *, with_links: bool
) -> ColumnSource:
    """Links serve only expressions that are sums over arcs. Raises an InputError if no route is open."""
    if parameters.always_price:
        return priced(scope, parameters)
    most, most_links = parameters.max_listed, parameters.max_links
    if listing.too_long_to_price(scope):
        most, most_links = parameters.max_listed_unpriceable, parameters.max_listed_unpriceable // 2
    few = parameters.max_listed_chains
    columns = _with_links(scope, clock, most, few, most_links) if with_links else whole(scope, clock, most)
    return priced(scope, parameters) if columns is None else ListedColumns(columns, parameters)
