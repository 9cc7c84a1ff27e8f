"""What keeps the books right: an agent spelled anew, a round booked twice, and a booking to correct."""

import unicodedata
import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import TypeVar

from kepsolve.credits.history import Booking
from kepsolve.credits.ledger import Credits, successor
from kepsolve.errors import InputError, InputWarning
from kepsolve.support.text import show

Amount = TypeVar("Amount", int, Fraction)


def warn(message: str) -> None:
    warnings.warn(message, InputWarning, stacklevel=3)


def _letters(name: str) -> str:
    """A name without its case, its spaces and the invisible marks that come with pasted text."""
    folded = unicodedata.normalize("NFKC", name).casefold()
    return "".join(c for c in folded if not c.isspace() and unicodedata.category(c) != "Cf")


def _by_letters(names: Iterable[str]) -> dict[str, list[str]]:
    alike: dict[str, list[str]] = {}
    for name in names:
        alike.setdefault(_letters(name), []).append(name)
    return alike


def _and(names: Iterable[str]) -> str:
    return " and ".join(map(show, names))


def respellings(credits: Credits, agents: Sequence[str]) -> dict[str, str]:
    """For each name in the books that the pool spells in another way, that spelling. It warns of each."""
    booked, found = _by_letters(credits.balances), {}
    for letters, here in _by_letters(agents).items():
        there = booked.get(letters, [])
        absent = [name for name in there if name not in here]
        if not absent:
            continue
        if len(here) == len(there) == 1:
            found[there[0]] = here[0]
            warn(
                f"the pool's agent {_and(here)} is taken to be {_and(there)} of the credits, "
                "and keeps its balance under the new spelling"
            )
        elif set(here) <= set(there):
            warn(
                f"the credits have both {_and(there)}, but the pool has only {_and(here)}. If they are one "
                "agent, add up their balances in the credits file"
            )
        else:
            raise InputError(
                f"the pool has {_and(here)} and the credits have {_and(there)}, which differ only in case or "
                "spacing, so it is unclear whose balance is whose: spell each agent the same way in both"
            )
    return found


def respelled(credits: Credits, names: Mapping[str, str]) -> Credits:
    def spell(amounts: Mapping[str, Amount]) -> dict[str, Amount]:
        spelled: dict[str, Amount] = {}
        for old, amount in amounts.items():
            name = names.get(old, old)
            spelled[name] = spelled[name] + amount if name in spelled else amount
        return spelled

    history = tuple(
        replace(each, before=spell(each.before), shares=spell(each.shares), received=spell(each.received))
        for each in credits.history
    )
    return successor(credits, spell(credits.balances), credits.rounds, *history)


def before(credits: Credits, booking: Booking) -> Credits:
    """The books as they stood before one of their rounds."""
    earlier = tuple(each for each in credits.history if each.round < booking.round)
    return Credits(booking.before, booking.round - 1, history=earlier)


def check_shares(old: Booking, new: Booking) -> None:
    """Fewer transplants scale all shares alike. Other proportions come from other rules or owners."""
    then, now = sum(old.received.values()), sum(new.received.values())
    agents = {**old.shares, **new.shares}
    if any(old.shares.get(name, 0) * now != new.shares.get(name, 0) * then for name in agents):
        warn(
            f"the shares are not in the proportions that were booked for round {old.round}: "
            "unless that is meant, give the same rules, owners and --shares as then"
        )


def corrected(credits: Credits, new: Booking) -> Credits:
    """The books with one round booked anew. Later rounds stand, since no share depends on a credit."""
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
