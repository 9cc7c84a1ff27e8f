"""The credits that a programme carries from round to round, their file, and the sums of one round."""

import json
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from pathlib import Path
from typing import Any

from kepsolve.credits.history import Booking, exact, today
from kepsolve.credits.sharing import scaled
from kepsolve.errors import InputError
from kepsolve.formats.documents import load_json
from kepsolve.formats.source import Source
from kepsolve.model.pool import id_order
from kepsolve.support.arguments import as_path, wrong
from kepsolve.support.files import write_atomic
from kepsolve.support.text import printable, show

FORMAT_VERSION = 2


@dataclass(frozen=True)
class Credits:
    """A programme's books. ``Credits()`` starts them.

    Attributes:
        balances: What each agent is owed, in transplants. They add up to zero.
        rounds: How many rounds have been booked.
        history: The record of each round: its ``round``, ``date``, ``pool`` (a fingerprint) and ``rule``,
            and by agent ``before``, ``shares`` and ``received``. Books are equal whatever their history.

    Raises:
        InputError: A balance is no number, or they do not add up to zero.
    """

    balances: Mapping[str, Fraction] = field(default_factory=dict)
    rounds: int = 0
    history: tuple[Booking, ...] = field(default=(), kw_only=True, compare=False, repr=False)

    def __post_init__(self) -> None:
        if type(self.rounds) is not int or self.rounds < 0:
            raise InputError(f"rounds must be a whole number, 0 or more, not {show(self.rounds)}")
        if not isinstance(self.balances, Mapping) or not all(isinstance(name, str) for name in self.balances):
            raise InputError("the balances must give a credit for each agent's name")
        balances = {name: exact(name, self.balances[name]) for name in sorted(self.balances, key=id_order)}
        if total := sum(balances.values()):
            raise InputError(
                f"the credits must add up to 0, but add up to {float(total):g}. "
                f"An agent that has left keeps its entry"
            )
        if not isinstance(self.history, tuple | list) or not all(
            isinstance(b, Booking) for b in self.history
        ):
            raise wrong("history", self.history, "the history of other Credits")
        object.__setattr__(self, "balances", balances)
        # As after dataclasses.replace(credits, rounds=0), which starts the count anew.
        object.__setattr__(self, "history", tuple(each for each in self.history if each.round <= self.rounds))

    def of(self, agents: Sequence[str]) -> list[Fraction]:
        """The credits of these agents. One that is new has none."""
        return [self.balances.get(agent, Fraction(0)) for agent in agents]

    @classmethod
    def read(cls, path: str | Path) -> "Credits":
        """Read a credits file, or raise an InputError that says what is wrong with it."""
        source = Source(as_path("path", path))
        data = load_json(source)
        version = data.get("format_version") if isinstance(data, dict) else None
        if type(version) is int and version > FORMAT_VERSION:
            raise source.error(
                f"the file has format version {version}, but this kepsolve reads {FORMAT_VERSION}: upgrade it"
            )
        if version not in range(1, FORMAT_VERSION + 1) or "balances" not in data:
            raise source.error('this is no credits file, which has "format_version" and "balances"')
        try:
            books = cls(data["balances"], data.get("rounds", 0))
        except InputError as error:
            raise source.error(str(error)) from None
        return replace(books, history=_history(source, data.get("history", []), books.rounds))

    def write(self, path: str | Path, *, overwrite: bool = False) -> None:
        """Write the whole file or nothing. A file that exists is replaced only with ``overwrite``."""
        if os.path.isfile(as_path("path", path)) and not overwrite:
            raise InputError(f"{printable(path)}: the file exists, and is replaced only when asked")
        balances = {agent: str(credit) for agent, credit in self.balances.items()}
        data = {"format_version": FORMAT_VERSION, "rounds": self.rounds, "balances": balances}
        history = [booking.to_dict() for booking in self.history]
        write_atomic(path, json.dumps({**data, "history": history}, indent=2) + "\n")


def _history(source: Source, entries: object, rounds: int) -> tuple[Booking, ...]:
    if not isinstance(entries, list):
        raise source.error("the history must be a list of rounds")
    history: list[Booking] = []
    for k, entry in enumerate(entries, 1):
        try:
            booking = Booking.of(entry)
            if not (history[-1].round if history else 0) < booking.round <= rounds:
                raise InputError(f'the rounds must be in order, from 1 up to "rounds", which is {rounds}')
        except InputError as error:
            raise source.error(str(error), f"entry {k} of the history") from None
        history.append(booking)
    return tuple(history)


@dataclass(frozen=True)
class Settlement:
    """One round's sums: ``after`` is ``before``, plus ``shares``, minus the transplants ``received``.

    Attributes:
        before: The credits before the round.
        shares: Each agent's fair share of the transplants that took place.
        received: The transplants to each agent's recipients.
        pool: The fingerprint of the round's pool, for the history.
        rule: The rule for the shares, for the history.
        date: The day of booking, for the history.
    """

    before: Credits
    shares: Mapping[str, Fraction]
    received: Mapping[str, int]
    pool: str | None = field(default=None, kw_only=True, compare=False, repr=False)
    rule: str | None = field(default=None, kw_only=True, compare=False, repr=False)
    date: str = field(default_factory=today, kw_only=True, compare=False, repr=False)

    @classmethod
    def of(
        cls, before: Credits, agents: Sequence[str], shares: Sequence[Fraction], received: Sequence[int]
    ) -> "Settlement":
        due = scaled(shares, sum(received))
        return cls(before, dict(zip(agents, due, strict=True)), dict(zip(agents, received, strict=True)))

    @property
    def targets(self) -> Mapping[str, Fraction]:
        """For each agent of the round, its share plus its credit."""
        return {agent: share + self.before.balances.get(agent, 0) for agent, share in self.shares.items()}

    @property
    def booking(self) -> Booking:
        """The round as the history keeps it."""
        number, balances = self.before.rounds + 1, self.before.balances
        received = {agent: int(self.received[agent]) for agent in self.shares}
        return Booking(number, self.date, self.pool, self.rule, balances, self.shares, received)

    @property
    def after(self) -> Credits:
        booking = self.booking
        return Credits(booking.after, booking.round, history=(*self.before.history, booking))

    def to_dict(self) -> dict[str, Any]:
        """Plain data, ready for JSON. Its numbers are rounded, unlike those of the credits file."""

        def floats(values: Mapping[str, Fraction]) -> dict[str, float]:
            return {agent: float(value) for agent, value in values.items()}

        return {
            "round": self.before.rounds + 1,
            "before": floats(self.before.balances),
            "shares": floats(self.shares),
            "targets": floats(self.targets),
            "received": dict(self.received),
            "after": floats(self.after.balances),
        }
