"""Recognising a round that the ledger already holds.

A round is a *repeat* if the ledger holds one of its transplants, or a round on the same pool. The
transplants identify it even after the pool was edited, which changes the pool's fingerprint.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from kepsolve.credits.ledger.booking import Booking, Transplant
from kepsolve.support.text import counted, show


class Repeat(NamedTuple):
    """A booked round, and what a new round has in common with it."""

    booking: Booking
    same_pool: bool
    transplants: tuple[Transplant, ...]
    """Those of the new round that the booked one holds too."""

    def __str__(self) -> str:
        when = f"(round {self.booking.round}, booked on {self.booking.date})"
        if self.same_pool:
            return f"the credits already hold a round on this pool {when}"
        first, more = self.transplants[0], len(self.transplants) - 1
        return (
            f"the credits already hold the transplant from {show(first.donor)} to {show(first.recipient)}"
            + f" and {more:,} more of this plan" * bool(more)
            + f" {when}"
        )


def in_common(booking: Booking, transplants: Iterable[Transplant]) -> tuple[Transplant, ...]:
    """Those of ``transplants`` that the booking holds.

    A donor is recognised by its own id or by its pair's, since one file of a pool may name the donors and
    another only the pairs.
    """
    givers = {held.recipient: {held.donor, held.pair} for held in booking.transplants or ()}
    return tuple(new for new in transplants if givers.get(new.recipient, set()) & {new.donor, new.pair})


def find(history: Sequence[Booking], pool: str | None, transplants: Sequence[Transplant]) -> list[Repeat]:
    """The booked rounds that a round with this fingerprint and these transplants repeats.

    Those on the same pool come first, and then later rounds before earlier ones.
    """
    each = (Repeat(old, bool(pool) and old.pool == pool, in_common(old, transplants)) for old in history)
    found = [repeat for repeat in each if repeat.same_pool or repeat.transplants]
    return sorted(found, key=lambda repeat: (repeat.same_pool, repeat.booking.round), reverse=True)


def replaced_by_repair(
    history: Sequence[Booking], pool: str | None, earlier: Sequence[Transplant]
) -> Repeat | None:
    """The round that a repair belongs to, given the transplants that were planned ``earlier`` in it.

    Of the rounds on this pool, that is the one with the most of them. Without such a round, it is the last
    that holds no other transplants. To have some in common is not enough: a later
    round may plan again what fell through.
    """
    found = find(history, pool, earlier)
    if on_pool := [repeat for repeat in found if repeat.same_pool]:
        return max(on_pool, key=lambda repeat: len(repeat.transplants))
    whole = (
        r for r in found if len({t.recipient for t in r.transplants}) == len(r.booking.transplants or ())
    )
    return next(whole, None)


def second_kidneys(history: Sequence[Booking], transplants: Iterable[Transplant]) -> str | None:
    """A warning if the ledger already has a transplant, from any donor, for one of these recipients."""
    served = {held.recipient: old.round for old in history for held in old.transplants or ()}
    if not (again := [new.recipient for new in transplants if new.recipient in served]):
        return None
    return (
        f"the credits already hold a transplant from another donor for {counted(len(again), 'recipient')} "
        f"of this plan, such as {show(again[0])} in round {served[again[0]]}. If it did not take place, "
        "correct that round, or it counts beside the new one"
    )


def lost_rounds(old: Sequence[Booking], new: Sequence[Booking]) -> str | None:
    """In words, the rounds of the ``old`` history that the ``new`` one neither holds nor corrects."""
    lost = [one for one in old if one not in new and not find(new, one.pool, one.transplants or ())]
    return ", ".join(f"round {one.round} (booked on {one.date})" for one in lost) or None
