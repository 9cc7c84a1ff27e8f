"""The credits that a programme carries from round to round, their file, and the sums of one round."""

import json
import os
import warnings
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from fractions import Fraction
from pathlib import Path
from typing import Any

from kepsolve.credits.ledger.booking import Booking, Transplant, exact, today
from kepsolve.credits.ledger.locking import ChangedMeanwhile, digest, locked
from kepsolve.credits.ledger.repeats import lost_rounds
from kepsolve.credits.share_rules import scaled
from kepsolve.errors import InputError, InputWarning
from kepsolve.formats.common.documents import load_json
from kepsolve.formats.common.source import Source
from kepsolve.model.pool import id_order
from kepsolve.support.arguments import as_path, wrong
from kepsolve.support.files import write_atomic
from kepsolve.support.text import printable, show

FORMAT_VERSION = 3


@dataclass(frozen=True)
class Credits:
    """A programme's ledger. ``Credits()`` is an empty one.

    Attributes:
        balances: What each agent is owed, in transplants. They add up to zero.
        rounds: How many rounds have been booked.
        history: The record of each round: its ``round``, ``date``, ``pool`` (a fingerprint) and ``rule``,
            its ``transplants``, and by agent ``before``, ``shares`` and ``received``. The history plays no
            part when credits are compared with ``==``.

    Raises:
        InputError: A balance is no number, or they do not add up to zero.
    """

    balances: Mapping[str, Fraction] = field(default_factory=dict)
    rounds: int = 0
    history: tuple[Booking, ...] = field(default=(), kw_only=True, compare=False, repr=False)
    # By real path, the digest of each file that these credits come from, as we last read or wrote it.
    _digests: dict[str, str | None] = field(default_factory=dict, init=False, compare=False, repr=False)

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
        # Rounds past the count are dropped, so that dataclasses.replace(credits, rounds=0) starts anew.
        object.__setattr__(self, "history", tuple(each for each in self.history if each.round <= self.rounds))

    def of(self, agents: Sequence[str]) -> list[Fraction]:
        """The credits of these agents. One that is new has none."""
        return [self.balances.get(agent, Fraction(0)) for agent in agents]

    @classmethod
    def read(cls, path: str | Path) -> "Credits":
        """Read a credits file, or raise an InputError that says what is wrong with it."""
        seen = digest(as_path("path", path))
        source = Source(path)
        data = load_json(source)
        version = data.get("format_version") if isinstance(data, dict) else None
        if type(version) is int and version > FORMAT_VERSION:
            raise source.error(
                f"the file has format version {version}, but this kepsolve reads {FORMAT_VERSION}: upgrade it"
            )
        if version not in range(1, FORMAT_VERSION + 1) or "balances" not in data:
            raise source.error('this is no credits file, which has "format_version" and "balances"')
        try:
            credits = cls(data["balances"], data.get("rounds", 0))
        except InputError as error:
            raise source.error(str(error)) from None
        credits = replace(credits, history=_history(source, data.get("history", []), credits.rounds))
        credits._digests[os.path.realpath(path)] = seen
        return credits

    def write(self, path: str | Path, *, overwrite: bool = False) -> None:
        """Write the whole file or nothing. A file that exists is replaced only with ``overwrite``.

        If these credits were read from that file, or settled on credits that were, and something else has
        written it since, it is not replaced and an InputError says so. Any other credits file is replaced,
        with a warning if it holds a round that these credits lack.
        """
        real = os.path.realpath(as_path("path", path))
        balances = {agent: str(credit) for agent, credit in self.balances.items()}
        data = {"format_version": FORMAT_VERSION, "rounds": self.rounds, "balances": balances}
        text = json.dumps({**data, "history": [each.to_dict() for each in self.history]}, indent=2) + "\n"
        with locked(path):
            if os.path.isfile(path):
                if real in self._digests and self._digests[real] != digest(path):
                    raise ChangedMeanwhile(path)
                if not overwrite:
                    raise InputError(f"{printable(path)}: the file exists, and is replaced only when asked")
                if real not in self._digests:
                    warn_of_lost_rounds(path, self)
            write_atomic(path, text)
            if real in self._digests:
                self._digests[real] = digest(path)


def successor(credits: Credits, balances: Mapping[str, Fraction], rounds: int, *history: Booking) -> Credits:
    """New credits that come from the same files as the old ones, for the check in `Credits.write`."""
    new = Credits(balances, rounds, history=history)
    object.__setattr__(new, "_digests", credits._digests)
    return new


def expect_unchanged(credits: Credits, path: Path, seen: str | None) -> None:
    """Let these credits and their successors replace the file only while it has the digest ``seen``."""
    credits._digests.setdefault(os.path.realpath(path), seen)


def warn_of_lost_rounds(path: str | Path, new: Credits) -> None:
    """Call this before ``new`` replaces a file that it was not read from."""
    with suppress(InputError):
        if lost := lost_rounds(Credits.read(path).history, new.history):
            message = f"{printable(path)} is replaced by credits that lack its {lost}"
            warnings.warn(message, InputWarning, stacklevel=3)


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
        transplants: The ``donor`` and ``recipient`` of each transplant, for the history.
    """

    before: Credits
    shares: Mapping[str, Fraction]
    received: Mapping[str, int]
    pool: str | None = field(default=None, kw_only=True, compare=False, repr=False)
    rule: str | None = field(default=None, kw_only=True, compare=False, repr=False)
    date: str = field(default_factory=today, kw_only=True, compare=False, repr=False)
    transplants: tuple[Transplant, ...] | None = field(default=None, kw_only=True, compare=False, repr=False)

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
        return Booking(
            number, self.date, self.pool, self.rule, balances, self.shares, received, self.transplants
        )

    @property
    def after(self) -> Credits:
        booking = self.booking
        return successor(self.before, booking.after, booking.round, *self.before.history, booking)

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
