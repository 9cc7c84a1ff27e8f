"""The ledger's record of one round: its sums, its transplants and the fingerprint of its pool."""

import datetime
import hashlib
import json
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from kepsolve.errors import InputError
from kepsolve.model.failures import Failures
from kepsolve.model.pool import Pool
from kepsolve.model.results import Exchange
from kepsolve.support.text import show

MAX_CREDIT = 10**9
# Digits are limited, because Fraction("1e999999999") would never finish.
_NUMBER = re.compile(r"[+-]?[0-9]{1,4000}(/[1-9][0-9]{0,3999}|(\.[0-9]{1,99})?(e[+-]?[0-9]{1,2})?)")


def exact(agent: str, amount: object, what: str = "credit") -> Fraction:
    """An agent's amount, given as a number or as text like "7/3". The float 0.1 becomes exactly 1/10."""
    text = str(amount).strip()
    if _NUMBER.fullmatch(text) and abs(number := Fraction(text)) <= MAX_CREDIT:
        return number
    raise InputError(
        f'the {what} of {show(agent)} must be a number of transplants, such as 2, -0.5 or "7/3", '
        f"not {show(amount)}"
    )


def fingerprint(pool: Pool) -> str:
    """A hash of the ids and of who can give to whom.

    The file's format and order, the scores and the owners do not count: the patients are still the same.
    """
    order = sorted(range(len(pool.ids)), key=pool.ids.__getitem__)
    rank = np.argsort(order).astype(np.int64)
    arcs = np.sort(rank[pool.tail] * len(order) + rank[pool.head])
    vertices = json.dumps([[pool.ids[v], bool(pool.ndd[v])] for v in order])
    return hashlib.sha256(vertices.encode() + arcs.astype("<i8").tobytes()).hexdigest()[:16]


def today() -> str:
    return datetime.date.today().isoformat()


class Transplant(NamedTuple):
    """``pair`` is the id of the donor's pair, or of a non-directed donor.

    In a pool that does not name its donors, ``donor`` is that same id.
    """

    donor: str
    recipient: str
    pair: str

    def to_dict(self) -> dict[str, str]:
        pair = {} if self.pair == self.donor else {"pair": self.pair}
        return {"donor": self.donor, "recipient": self.recipient, **pair}

    @classmethod
    def of(cls, data: Any) -> "Transplant":
        """From an entry of a credits file, or an InputError."""
        entry = data if isinstance(data, dict) else {}
        ids = [entry.get("donor"), entry.get("recipient"), entry.get("pair", entry.get("donor"))]
        if not all(isinstance(each, str) for each in ids):
            raise InputError(f'a transplant must have a "donor" and a "recipient" as text, not {show(data)}')
        return cls._make(ids)


def transplants_of(solution: Iterable[Exchange]) -> tuple[Transplant, ...]:
    return tuple(
        Transplant(exchange.donors[k] if exchange.donors else pair, recipient, pair)
        for exchange in solution
        for k, (pair, recipient) in enumerate(exchange.arcs)
    )


def planned_before(plan: Iterable[Exchange], failures: Failures) -> tuple[Transplant, ...]:
    """What a repair knows of its round's earlier plans: the last of them, and all that has failed."""
    failed = (Transplant(each.giver, each.recipient, each.pair) for each in failures.transplants)
    return tuple(dict.fromkeys([*transplants_of(plan), *failed]))


@dataclass(frozen=True)
class Booking:
    """One booked round. ``pool`` is a fingerprint; it and ``rule`` are None in a settlement made by hand.

    ``before`` has the credits of all agents in the ledger, ``shares`` and ``received`` those of the round.
    ``transplants`` is None where they were not recorded, as in files of version 2.
    """

    round: int
    date: str
    pool: str | None
    rule: str | None
    before: Mapping[str, Fraction]
    shares: Mapping[str, Fraction]
    received: Mapping[str, int]
    transplants: tuple[Transplant, ...] | None = None

    def change(self, agent: str) -> Fraction:
        """What the round adds to the agent's credit: its share, less its transplants."""
        return self.shares.get(agent, Fraction(0)) - self.received.get(agent, 0)

    @property
    def after(self) -> dict[str, Fraction]:
        return {name: self.before.get(name, 0) + self.change(name) for name in {**self.before, **self.shares}}

    def to_dict(self, number: type[str] | type[float] = str) -> dict[str, Any]:
        """Plain data, ready for JSON. Fractions are exact as text, or rounded as floats."""
        transplants = None if self.transplants is None else [each.to_dict() for each in self.transplants]
        return {
            "round": self.round,
            "date": self.date,
            "pool": self.pool,
            "rule": self.rule,
            "before": {agent: number(credit) for agent, credit in self.before.items()},
            "shares": {agent: number(share) for agent, share in self.shares.items()},
            "received": dict(self.received),
            "transplants": transplants,
        }

    @classmethod
    def of(cls, data: Any) -> "Booking":
        """From an entry of a credits file, or an InputError."""
        tables = ("before", "shares", "received")
        if not isinstance(data, dict) or not all(isinstance(data.get(key), dict) for key in tables):
            raise InputError('"before", "shares" and "received" must each give a number for each agent')
        if type(data.get("round")) is not int:
            raise InputError(f"the round must be a whole number, not {show(data.get('round'))}")
        try:
            date = datetime.date.fromisoformat(data.get("date", "")).isoformat()
        except (TypeError, ValueError):
            raise InputError(f"the date must be like 2026-01-31, not {show(data.get('date'))}") from None
        if not all(isinstance(data.get(key), str | None) for key in ("pool", "rule")):
            raise InputError('"pool" and "rule" must be text')
        before = {agent: exact(agent, credit) for agent, credit in data["before"].items()}
        shares = {agent: exact(agent, share, "share") for agent, share in data["shares"].items()}
        received = data["received"]
        if not all(type(count) is int and 0 <= count <= MAX_CREDIT for count in received.values()):
            raise InputError("the transplants received must be whole numbers, 0 or more")
        if shares.keys() != received.keys() or sum(shares.values()) != sum(received.values()):
            raise InputError("the shares and the transplants received must have the same agents and sum")
        if sum(before.values()):
            raise InputError("the credits before the round must add up to 0")
        if not isinstance(listed := data.get("transplants"), list | None):
            raise InputError('"transplants" must be a list')
        transplants = None if listed is None else tuple(map(Transplant.of, listed))
        pool, rule = data.get("pool"), data.get("rule")
        return cls(data["round"], date, pool, rule, before, shares, received, transplants)
