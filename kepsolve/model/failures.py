"""Transplants that have fallen through, and what is left of a pool and of a plan without them."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from difflib import SequenceMatcher, get_close_matches
from typing import Any, NamedTuple

import numpy as np

from kepsolve.errors import InputError
from kepsolve.model.binding import among
from kepsolve.model.pool import Pool, with_details
from kepsolve.model.results import Exchange, Solution
from kepsolve.model.rules import Rules, origins, overridden
from kepsolve.support.arguments import as_list, as_name, wrong
from kepsolve.support.text import clean, show

HAS_FAILED = "it has failed"


class Transplant(NamedTuple):
    """From a ``donor`` of the vertex ``pair`` to a ``recipient``. The donor is None if it may be any."""

    donor: str | None
    pair: str
    recipient: str

    @property
    def giver(self) -> str:
        return self.donor or self.pair

    def __str__(self) -> str:
        return f"{self.giver} -> {self.recipient}"

    def matches(self, other: "Transplant") -> bool:
        is_same_donor = None in (self.donor, other.donor) or self.donor == other.donor
        return is_same_donor and (self.pair, self.recipient) == (other.pair, other.recipient)

    def arcs(self, pool: Pool) -> list[int]:
        """The arcs of ``pool.details`` that can serve for it."""
        if self.pair not in pool.index or self.recipient not in pool.index:
            return []
        details = pool.details
        arcs = details.between(pool.index[self.pair], pool.index[self.recipient])
        is_any = self.donor is None or pool.donors is None
        return [a for a in arcs if is_any or details.donor_ids[details.donor[a]] == self.donor]

    def to_dict(self) -> dict[str, Any]:
        return {"donor": self.donor, "donor_pair": self.pair, "recipient": self.recipient}


def transplants_in(exchanges: Iterable[Exchange]) -> Iterator[Transplant]:
    for exchange in exchanges:
        for k, (tail, head) in enumerate(exchange.arcs):
            donor = None if exchange.donors is None or k in exchange.assumed else exchange.donors[k]
            yield Transplant(donor, tail, head)


@dataclass(frozen=True)
class Failures:
    """What has fallen through in a round: ``transplants``, and the people who are ``excluded``.

    The pool may have lost some of them since. They stay on record, in case that it gets them back.
    """

    transplants: tuple[Transplant, ...] = ()
    excluded: tuple[str, ...] = ()

    def adding(self, transplants: Iterable[Transplant] = (), excluded: Iterable[str] = ()) -> "Failures":
        return Failures(
            tuple(dict.fromkeys([*self.transplants, *transplants])),
            tuple(dict.fromkeys([*self.excluded, *excluded])),
        )

    def pool(self, pool: Pool) -> Pool:
        """The pool without the failed arcs. Its messages say why they are missing."""
        details, known = pool.details, pool.left_out
        if not (gone := [a for each in self.transplants for a in each.arcs(pool)]):
            return pool
        left_out = replace(
            known,
            donors=[*known.donors, *(details.donor_ids[details.donor[a]] for a in gone)],
            tails=[*known.tails, *(pool.ids[details.tail[a]] for a in gone)],
            heads=[*known.heads, *(pool.ids[details.head[a]] for a in gone)],
            reasons=[*known.reasons, *[HAS_FAILED] * len(gone)],
        )
        kept = np.ones(len(details.head), dtype=bool)
        kept[gone] = False
        return replace(with_details(pool, details.with_arcs(kept)), left_out=left_out)

    def rules(self, rules: Rules, pool: Pool) -> Rules:
        """The rules with the excluded people added, as far as the pool still has them."""
        if not (added := set(among(Rules(exclude=self.excluded), pool).exclude) - set(rules.exclude)):
            return rules
        return overridden(rules, {"exclude": [*rules.exclude, *sorted(added)]}, origins(rules))


class RecordedPlan(tuple[Exchange, ...]):
    """The exchanges from a plan's JSON, with what else it records.

    That is the ``mechanism`` and, for a repaired plan, the ``failures`` and the ``earlier`` plan.
    ``transplants`` and ``value`` are what the file claims. The value is None unless it is that of the first
    objective of the rules with which the file was read.
    """

    failures = Failures()
    mechanism: str | None = None
    earlier: Solution | None = None
    transplants: float | None = None
    value: float | None = None

    @classmethod
    def of(cls, exchanges: Solution, failures: Failures) -> "RecordedPlan":
        plan = cls(exchanges)
        plan.failures = failures
        return plan


def _between(pool: Pool, tails: Iterable[int], recipient: str) -> list[Transplant]:
    details, head = pool.details, pool.index.get(recipient)
    arcs = [] if head is None else [a for tail in tails for a in details.between(tail, head)]
    return [_of_arc(pool, a) for a in arcs]


def _of_arc(pool: Pool, arc: int) -> Transplant:
    details = pool.details
    donor = None if pool.donors is None else details.donor_ids[details.donor[arc]]
    return Transplant(donor, pool.ids[details.tail[arc]], pool.ids[details.head[arc]])


def _meant(pool: Pool, known: list[Transplant], giver: str, recipient: str) -> list[Transplant]:
    """The giver is a donor or, if no donor has that name, a pair. ``known`` transplants go first."""
    details = pool.details
    tails = {int(details.donor_vertex[d]) for d, name in enumerate(details.donor_ids) if name == giver}
    named = [each for each in known if (each.giver, each.recipient) == (giver, recipient)]
    if tails:
        arcs = [each for each in _between(pool, tails, recipient) if each.giver == giver]
        return arcs or named
    of_pair = [each for each in known if (each.pair, each.recipient) == (giver, recipient)]
    arcs = _between(pool, [pool.index[giver]] if giver in pool.index else [], recipient)
    return named or of_pair[:1] or arcs


def _nearest(pool: Pool, planned: list[Transplant], giver: str, recipient: str) -> Transplant | None:
    """A planned transplant of these people is the likeliest to be meant. Else the closest spelling is."""
    people, details = {giver, recipient}, pool.details
    candidates = [each for each in planned if people & set(each)]
    if not candidates:
        heads = [pool.index[name] for name in get_close_matches(recipient, pool.ids, cutoff=0)]
        candidates = [
            *planned,
            *(_of_arc(pool, a) for a in np.flatnonzero(np.isin(details.head, heads)).tolist()),
        ]

    def likeness(each: Transplant) -> tuple[int, float]:
        typed, spelled = f"{giver}:{recipient}"[:200].casefold(), f"{each.giver}:{each.recipient}".casefold()
        return len(people & set(each)), SequenceMatcher(None, typed, spelled).ratio()

    return max(candidates, key=likeness, default=None)


def _readings(what: str, given: object) -> list[tuple[str, str]]:
    """Ids may hold colons themselves, so text is split at each."""
    if isinstance(given, str):
        found = [(given[:k], given[k + 1 :]) for k, letter in enumerate(given[:1000]) if letter == ":"]
        if not found:
            raise InputError(f"{what} takes DONOR:RECIPIENT, with a colon between them, not {show(given)}")
        return list(dict.fromkeys([*found, *((clean(a), clean(b)) for a, b in found)]))
    ends = as_list(f"each entry of {what}", given, "a donor and a recipient")
    if len(ends) != 2:
        raise wrong(f"each entry of {what}", given, "a donor and a recipient")
    return [(as_name("a donor", ends[0]), as_name("a recipient", ends[1]))]


def named_transplant(what: str, given: object, pool: Pool, plan: Solution, earlier: Failures) -> Transplant:
    """The transplant that a user means by ``"DONOR:RECIPIENT"``, or by the two ids.

    It is an arc of the pool, or else one that the plan or the ``earlier`` failures have.
    """
    if isinstance(given, Transplant):
        return given
    planned, readings = list(transplants_in(plan)), _readings(what, given)
    known = [*planned, *earlier.transplants]
    found = list(dict.fromkeys(each for ends in readings for each in _meant(pool, known, *ends)))
    if len(found) == 1:
        return found[0]
    text = show(":".join(readings[0]))
    if found:
        choice = " or ".join(show(f"{each.giver}:{each.recipient}") for each in found[:5])
        raise InputError(f"{what} {text} fits several arcs: name the donor, as in {choice}")
    near = _nearest(pool, planned, *readings[-1])
    hint = "" if near is None else f". The nearest is {show(f'{near.giver}:{near.recipient}')}"
    raise InputError(
        f"{what} {text} names no arc of the pool{hint}{', which is in the plan' * (near in planned)}"
    )
