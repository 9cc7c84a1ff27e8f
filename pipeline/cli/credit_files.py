"""The credits files of one round: the one that it starts from, and the one that it writes."""

import os
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import click

from kepsolve.credits import Credits, Settlement
from kepsolve.credits.fair_shares import SHARE_RULES
from kepsolve.credits.ledger import agent_names, corrections, neighbours, repeats, tables, warn
from kepsolve.credits.ledger.balances import expect_unchanged, warn_of_lost_rounds
from kepsolve.credits.ledger.booking import Booking, Transplant, fingerprint, planned_before
from kepsolve.credits.ledger.locking import ChangedMeanwhile, digest
from kepsolve.credits.share_rules import Shares
from kepsolve.errors import InputError
from kepsolve.model.pool import Pool
from kepsolve.model.repairs import Damage
from kepsolve.plans.grids import Grid
from kepsolve.support.files import refuse_overwriting, same_file
from kepsolve.support.text import printable

from .credit_options import CreditOptions
from .output_paths import check_writable


def _series(path: Path) -> str:
    """The name that a file shares with those of its later rounds: c for c.json and c.round2.json."""
    return re.sub(r"\.round[0-9]+$", "", path.stem)


def _continuations(source: Path, given: Credits) -> dict[Path, Credits]:
    """The files of the source's series that have booked further rounds on top of its credits."""
    return {
        path: other
        for path, other in neighbours.beside(source).items()
        if _series(path) == _series(source) and not same_file(path, source)
        if any((each.round, each.before) == (given.rounds + 1, given.balances) for each in other.history)
    }


@dataclass(frozen=True)
class CreditFiles:
    """The ledger as a command found it.

    Attributes:
        options: What the command line says of credits.
        given: The credits that were read, with the agents' names as the pool spells them.
        fingerprint: That of the round's pool.
        respelled: The pool's spelling of each name that the credits spell otherwise.
        neighbours: None if the file of ``--credits`` exists, and else the credits files beside it.
        digest: That of the file of ``--credits`` when it was read.
        continuations: The files that had then gone on from it already.
        rebooked: The round that this one replaces.
        earlier: If the plan is a repair, the transplants that were planned before it in its round.
    """

    options: CreditOptions
    given: Credits
    fingerprint: str
    respelled: dict[str, str]
    neighbours: dict[Path, Credits] | None
    digest: str | None
    continuations: dict[Path, Credits]
    rebooked: Booking | None = None
    earlier: tuple[Transplant, ...] = ()

    @classmethod
    def open(cls, options: CreditOptions, pool: Pool) -> "CreditFiles":
        source = options.source
        seen, exists = digest(source), os.path.lexists(source)
        stored = Credits.read(source) if exists else Credits()
        expect_unchanged(stored, source, seen)
        try:
            names = agent_names.respellings(stored, pool.agents)
        except InputError as error:
            raise InputError(f"{printable(source)}: {error}") from None
        given, others = agent_names.respelled(stored, names), None if exists else neighbours.beside(source)
        if not exists:
            hint = f" {neighbours.sentence(others)}" if others else ""
            warn(
                printable(f"{source}: there is no such file, so this is round 1 and all credits are 0.{hint}")
            )
        return cls(options, given, fingerprint(pool), names, others, seen, _continuations(source, given))

    def repeated(self, transplants: Sequence[Transplant]) -> list[repeats.Repeat]:
        """The booked rounds that have this pool, or some of these transplants or the ``earlier`` ones."""
        known = list(dict.fromkeys([*transplants, *self.earlier]))
        return repeats.find(self.given.history, self.fingerprint, known)

    @property
    def repaired_round(self) -> Booking | None:
        """The booked round whose plan is being repaired."""
        found = repeats.replaced_by_repair(self.given.history, self.fingerprint, self.earlier)
        return found.booking if found and self.earlier else None

    def repairing(self, damage: Damage) -> "CreditFiles":
        """For a repair, which replaces the round of the damaged plan if that is booked."""
        files = replace(self, earlier=planned_before(damage.plan, damage.failures))
        return files if self.options.book_again else replace(files, rebooked=files.repaired_round)

    def counted_elsewhere(self, transplants: Sequence[Transplant]) -> InputError | None:
        """The error if another round than the ``rebooked`` one holds some of these transplants."""
        assert self.rebooked
        own = set(repeats.in_common(self.rebooked, transplants))
        for other in repeats.find(self.given.history, self.fingerprint, transplants):
            if self.rebooked.pool != self.fingerprint and not own.issuperset(other.transplants):
                return InputError(
                    f"{printable(self.options.source)}: {other}, so this plan cannot also be that of "
                    f"round {self.rebooked.round}"
                )
        return None

    def booked_shares(self, agents: Sequence[str]) -> Shares | None:
        """A repair keeps the proportions of its round's shares, unless the rule or the agents are others."""
        old = self.rebooked
        if not (old and self.earlier and old.rule == self.rule and any(old.shares.values())):
            return None
        return [old.shares[agent] for agent in agents] if old.shares.keys() == set(agents) else None

    def warn_of_possible_repeat(self, transplants: Sequence[Transplant]) -> None:
        """For a new round that is no certain repeat: what still suggests one, or could hide one."""
        history = self.given.history
        if message := repeats.second_kidneys(history, transplants):
            warn(message)
        if self.given.rounds and (not history or history[-1].transplants is None):
            warn(
                f"{printable(self.options.source)} does not record the transplants of round "
                f"{self.given.rounds}, so it cannot show whether this round repeats that one"
            )

    @property
    def before(self) -> Credits:
        return corrections.before(self.given, self.rebooked) if self.rebooked else self.given

    @property
    def rule(self) -> str:
        booked = self.rebooked.rule if self.rebooked and not self.options.rule_given else None
        return booked if booked in SHARE_RULES else self.options.rule

    @property
    def target(self) -> Path:
        source, rounds = self.options.source, self.given.rounds + (not self.rebooked)
        default = (
            source if self.options.overwrite else source.parent / f"{_series(source)}.round{rounds}.json"
        )
        return self.options.target or default

    def check_target(self, outputs: Iterable[Path] = ()) -> None:
        """Whatever can be wrong with the new file is said now, before a long solve."""
        target = self.target
        check_writable(target)
        expect_unchanged(self.given, target, digest(target))
        if os.path.isfile(target):
            if self.rebooked and not self.options.overwrite and same_file(target, self.options.source):
                raise InputError(
                    f"{printable(target)} holds round {self.rebooked.round}, which this plan replaces. "
                    "Add --overwrite-credits, or name a new file with --credits-out"
                )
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
        if self.neighbours is None and self.continuations and not (self.rebooked or self.options.target):
            warn(
                f"later credits go on from {printable(self.options.source)}, and this round is booked "
                f"without their rounds: {printable(neighbours.files_in_words(self.continuations))}"
            )

    def _after(self, settlement: Settlement) -> Credits:
        return corrections.corrected(self.given, settlement.booking) if self.rebooked else settlement.after

    def save(self, settlement: Settlement) -> None:
        """Raises ChangedMeanwhile if another command has booked a round since the credits were read."""
        source, target, after = self.options.source, self.target, self._after(settlement)
        if digest(source) != self.digest:
            raise ChangedMeanwhile(source)
        if not self.options.target:
            for path in _continuations(source, self.given).keys() - self.continuations.keys():
                raise ChangedMeanwhile(path)
        if os.path.isfile(target) and self.options.overwrite and not same_file(source, target):
            warn_of_lost_rounds(target, after)
        after.write(target, overwrite=self.options.overwrite)

    def say_written(self) -> None:
        click.echo(f"Wrote {printable(self.target)}", err=True)

    def warn_of_later_credits(self, settlement: Settlement) -> None:
        """Files that went on from another booking of this round do not change with it."""
        after, new = self._after(settlement), settlement.booking
        stale = {
            path: other
            for path, other in neighbours.beside(self.target).items()
            if other.rounds > after.rounds
            for old in other.history
            if old.round == new.round
            and repeats.find([old], new.pool, new.transplants or ())
            and sorted(map(old.change, old.shares)) != sorted(map(new.change, new.shares))
        }
        if stale:
            warn(
                f"later credits hold round {new.round} as it was booked before: "
                f"{printable(neighbours.files_in_words(stale))}. Correct the latest with settle --rebook"
            )

    def to_dict(self, settlement: Settlement) -> dict[str, Any]:
        before, present = settlement.before.balances, settlement.shares
        facts = {
            "pool": self.fingerprint,
            "file_found": self.neighbours is None,
            "files_beside": [str(path) for path in self.neighbours or ()],
            "respelled": self.respelled,
            "new": [agent for agent in present if agent not in before],
            "absent": [agent for agent in before if agent not in present],
            "rebooked": self.rebooked is not None,
        }
        return {"credits": {"rule": self.rule, **settlement.to_dict(), **facts}}

    def grid(self, settlement: Settlement) -> Grid:
        rows, notes = tables.round_grid(settlement.booking)
        notes += [f"{new} is {old} of the old credits." for old, new in self.respelled.items()]
        if self.rebooked:
            notes.append(f"This replaces the booking of {self.rebooked.date}.")
            if (after := self._after(settlement)).rounds > self.rebooked.round:
                now = ", ".join(
                    f"{agent} {tables.amount(credit)}" for agent, credit in after.balances.items()
                )
                notes.append(f"After round {after.rounds} the credits are now: {now}.")
        return Grid(rows, notes)

    def title(self, settlement: Settlement) -> str:
        return f"Credits: round {settlement.booking.round}, {self.rule} shares"
