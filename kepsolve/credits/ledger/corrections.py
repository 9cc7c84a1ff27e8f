"""Replacing a booked round, after part of its plan fell through."""

from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction

from kepsolve.credits.ledger import warn
from kepsolve.credits.ledger.balances import Credits, successor
from kepsolve.credits.ledger.booking import Booking


def before(credits: Credits, booking: Booking) -> Credits:
    """The ledger as it stood before one of its rounds."""
    earlier = tuple(each for each in credits.history if each.round < booking.round)
    return Credits(booking.before, booking.round - 1, history=earlier)


def check_shares(old: Booking, new: Booking) -> None:
    """Warn if a correction changes the proportions of the round's shares.

    Dropping transplants from a plan scales all shares alike, so any other change comes from another pool,
    other rules or other owners.
    """
    then, now = sum(old.received.values()), sum(new.received.values())
    agents = {**old.shares, **new.shares}
    if any(old.shares.get(name, 0) * now != new.shares.get(name, 0) * then for name in agents):
        warn(
            f"the shares are not in the proportions that were booked for round {old.round}: "
            "unless that is meant, give the same pool, rules, owners and --shares as then"
        )


def corrected(credits: Credits, new: Booking) -> Credits:
    """The ledger with one round replaced. Later rounds stand, since no share depends on a credit."""
    old = next(each for each in credits.history if each.round == new.round)

    def moved(balances: Mapping[str, Fraction]) -> dict[str, Fraction]:
        agents = {**balances, **old.shares, **new.shares}
        return {name: balances.get(name, 0) + new.change(name) - old.change(name) for name in agents}

    history = (
        *(each for each in credits.history if each.round < new.round),
        new,
        *(replace(each, before=moved(each.before)) for each in credits.history if each.round > new.round),
    )
    return successor(credits, moved(credits.balances), credits.rounds, *history)
