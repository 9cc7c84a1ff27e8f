"""Matching a pool's agents to those of the ledger when their names differ in case or spacing."""

import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import TypeVar

from kepsolve.credits.ledger import warn
from kepsolve.credits.ledger.balances import Credits, successor
from kepsolve.errors import InputError
from kepsolve.support.text import show

Amount = TypeVar("Amount", int, Fraction)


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
    """Map each name of the ledger that the pool spells otherwise to the pool's spelling, with a warning."""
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
    """The credits, with each agent in ``names`` renamed in the balances and in the history."""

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
