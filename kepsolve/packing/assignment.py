"""The assignment relaxation: the most transplants, if cycles and chains could be of any length.

Every recipient is assigned another vertex's donor, which counts 1, or else its own, which counts 0 unless the
pair is compatible. No donor is assigned twice. The Hungarian method suggests a price for each donor, and the
bound is then computed from those prices alone, in integers.
"""

from dataclasses import dataclass

import numpy as np

from kepsolve.support.arrays import Flags, Ints, as_bits
from kepsolve.support.clock import Clock


@dataclass(frozen=True)
class Duals:
    """A price for each vertex's donor, and one for its recipient.

    A donor's price is never negative. The prices at the ends of an arc add up to at least 1, and those of one
    vertex to at least 0. So no plan has more transplants than the sum of all prices.
    """

    donor: Ints
    recipient: Ints

    @classmethod
    def completing(cls, donor: Ints, tail: Ints, head: Ints, pairs: Flags) -> "Duals":
        """The lowest prices for the recipients that go with those of the donors."""
        donor = np.maximum(donor, 0)
        recipient = np.where(pairs, -donor, 0)
        np.maximum.at(recipient, head, 1 - donor[tail])
        return cls(donor, recipient)

    @property
    def bound(self) -> int:
        return int(self.donor.sum() + self.recipient.sum())


class _Hungarian:
    """Sets of donors are Python integers, with one bit for each vertex. An arc is *tight* if the prices at
    its ends add up to what it counts. Only tight arcs are assigned.
    """

    def __init__(self, can_receive: Flags) -> None:
        size = len(can_receive)
        self.donors_of = [as_bits(row) for row in can_receive]
        self.donor_price, self.recipient_price = np.zeros(size, dtype=np.int32), np.ones(size, dtype=np.int32)
        self.recipient_of = [-1] * size
        self.unassigned = self.unvisited = (1 << size) - 1

    def tight_donors(self) -> list[int]:
        """For each recipient."""
        at_price = {int(price): as_bits(self.donor_price == price) for price in np.unique(self.donor_price)}
        may_stay = (self.donor_price + self.recipient_price == 0).tolist()
        return [
            self.donors_of[v] & at_price.get(1 - price, 0) | may_stay[v] << v
            for v, price in enumerate(self.recipient_price.tolist())
        ]

    def augment(self, start: int, tight: list[int]) -> bool:
        """Assign a donor to this recipient along an alternating path, by a depth-first search."""
        recipients, donors = [start], list[int]()
        while recipients:
            options = tight[recipients[-1]]
            if not (choice := options & self.unassigned or options & self.unvisited):
                del recipients[-1], donors[-1:]
                continue
            donors.append(donor := choice.bit_length() - 1)
            self.unvisited &= ~(1 << donor)
            if self.recipient_of[donor] >= 0:
                recipients.append(self.recipient_of[donor])
                continue
            self.unassigned ^= 1 << donor
            for donor, recipient in zip(donors, recipients, strict=True):
                self.recipient_of[donor] = recipient
            return True
        return False

    def solve(self, waiting: list[int], clock: Clock) -> None:
        """Assign a donor to each of these recipients."""
        size, tight = len(self.recipient_of), self.tight_donors()
        while waiting:
            clock.check()
            self.unvisited, before = (1 << size) - 1, len(waiting)
            waiting = [recipient for recipient in waiting if not self.augment(recipient, tight)]
            if len(waiting) == before:  # The donors that were visited are too few for their recipients.
                scarce = [donor for donor in range(size) if not self.unvisited >> donor & 1]
                self.donor_price[scarce] += 1
                self.recipient_price[waiting + [self.recipient_of[donor] for donor in scarce]] -= 1
                tight = self.tight_donors()


def optimal_duals(tail: Ints, head: Ints, pairs: Flags, clock: Clock) -> Duals:
    """For these arcs, all of which enter the flagged ``pairs``."""
    can_receive = np.zeros((len(pairs), len(pairs)), dtype=bool)
    can_receive[head, tail] = True
    method = _Hungarian(can_receive)
    method.solve(sorted(np.flatnonzero(pairs).tolist(), key=lambda v: method.donors_of[v].bit_count()), clock)
    return Duals.completing(method.donor_price, tail, head, pairs)
