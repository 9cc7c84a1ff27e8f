"""The credits files of one round: the one that it starts from, and the one that it writes."""

import os
import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import click

from kepsolve.credits import Credits, Settlement, books, guards
from kepsolve.credits.history import Booking, fingerprint
from kepsolve.credits.sharing import SHARE_RULES
from kepsolve.errors import InputError
from kepsolve.model.pool import Pool
from kepsolve.plans.grids import Grid
from kepsolve.support.files import refuse_overwriting
from kepsolve.support.text import printable

from .credit_options import CreditOptions


@dataclass(frozen=True)
class CreditFiles:
    """``given`` are the credits that were read, in the pool's spelling, and ``mark`` is its fingerprint.

    ``neighbours`` is None if the file exists, and else has the credits files beside it. ``rebooked`` is
    the round that this one replaces.
    """

    options: CreditOptions
    given: Credits
    mark: str
    respelled: dict[str, str]
    neighbours: dict[Path, Credits] | None
    rebooked: Booking | None = None

    @classmethod
    def open(cls, options: CreditOptions, pool: Pool) -> "CreditFiles":
        source = options.source
        if not os.path.lexists(source):
            files = cls(options, Credits(), fingerprint(pool), {}, books.beside(source))
            guards.warn(printable(files._fresh_start()))
            return files
        given = Credits.read(source)
        try:
            names = guards.respellings(given, pool.agents)
        except InputError as error:
            raise InputError(f"{printable(source)}: {error}") from None
        return cls(options, guards.respelled(given, names), fingerprint(pool), names, None)

    def _fresh_start(self) -> str:
        others = f" {books.neighbours(self.neighbours)}" if self.neighbours else ""
        return (
            f"{self.options.source}: there is no such file, so this is round 1 and all credits are 0.{others}"
        )

    @property
    def booked(self) -> Booking | None:
        """The round on this pool that the credits hold already."""
        return guards.booking_of(self.given, self.mark)

    @property
    def before(self) -> Credits:
        return guards.before(self.given, self.rebooked) if self.rebooked else self.given

    @property
    def rule(self) -> str:
        booked = self.rebooked.rule if self.rebooked and not self.options.rule_given else None
        return booked if booked in SHARE_RULES else self.options.rule

    @property
    def target(self) -> Path:
        source, rounds = self.options.source, self.given.rounds + (not self.rebooked)
        stem = re.sub(r"\.round[0-9]+$", "", source.stem)
        default = source if self.options.overwrite else source.parent / f"{stem}.round{rounds}.json"
        return self.options.target or default

    def check_target(self, outputs: Iterable[Path] = ()) -> None:
        """Whatever can be wrong with the new file is said now, before a long solve."""
        target = self.target
        if os.path.isdir(target):
            raise InputError(f"{printable(target)}: cannot write a file here, because it is a folder")
        if os.path.isfile(target):
            if not self.options.overwrite:
                raise InputError(
                    f"{printable(target)} exists. To replace it, name it with --credits-out and add "
                    f"--overwrite-credits; to go on from it, name it with --credits"
                )
            try:
                Credits.read(target)
            except InputError:
                raise InputError(
                    f"{printable(target)} holds no credits, and is not replaced by them"
                ) from None
        refuse_overwriting(outputs, (self.options.source, target), "the credits")

    def stamped(self, settlement: Settlement) -> Settlement:
        return replace(settlement, pool=self.mark, rule=self.rule)

    def _after(self, settlement: Settlement) -> Credits:
        return guards.corrected(self.given, settlement.booking) if self.rebooked else settlement.after

    def save(self, settlement: Settlement) -> None:
        self._after(settlement).write(self.target, overwrite=self.options.overwrite)
        click.echo(f"Wrote {printable(self.target)}", err=True)

    def warn_of_later_credits(self, settlement: Settlement) -> None:
        """Files that went on from another booking of this round do not change with it."""
        after, new = self._after(settlement), settlement.booking
        stale = {
            path: other
            for path, other in books.beside(self.target).items()
            if other.rounds > after.rounds
            for old in other.history
            if (old.round, old.pool) == (new.round, new.pool)
            and sorted(map(old.change, old.shares)) != sorted(map(new.change, new.shares))
        }
        if stale:
            guards.warn(
                f"later credits hold round {new.round} as it was booked before: "
                f"{printable(books.files_in_words(stale))}. Correct the latest with settle --rebook"
            )

    def to_dict(self, settlement: Settlement) -> dict[str, Any]:
        before, present = settlement.before.balances, settlement.shares
        facts = {
            "pool": self.mark,
            "file_found": self.neighbours is None,
            "files_beside": [str(path) for path in self.neighbours or ()],
            "respelled": self.respelled,
            "new": [agent for agent in present if agent not in before],
            "absent": [agent for agent in before if agent not in present],
            "rebooked": self.rebooked is not None,
        }
        return {"credits": {"rule": self.rule, **settlement.to_dict(), **facts}}

    def grid(self, settlement: Settlement) -> Grid:
        rows, notes = books.round_grid(settlement.booking)
        if self.neighbours is not None:
            notes.append(self._fresh_start())
        notes += [f"{new} is {old} of the old credits." for old, new in self.respelled.items()]
        if self.rebooked:
            notes.append(f"This replaces the booking of {self.rebooked.date}.")
            if (after := self._after(settlement)).rounds > self.rebooked.round:
                now = ", ".join(f"{agent} {books.amount(credit)}" for agent, credit in after.balances.items())
                notes.append(f"After round {after.rounds} the credits are now: {now}.")
        return Grid(rows, notes)

    def title(self, settlement: Settlement) -> str:
        return f"Credits: round {settlement.booking.round}, {self.rule} shares"
