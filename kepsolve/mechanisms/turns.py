"""Sharing the time between the proof, which works down from the bound, and the search for better plans.

Turns are measured in counted work, not seconds, so that one thread repeats itself exactly.
"""

from collections.abc import Callable, Iterator

from kepsolve.packing.goals import Record

# Work from below for each unit of proof: at most, which it gets while it finds plans; for each transplant
# of a wide gap; and for each squared one of a narrow gap.
FINDING, WIDE, NARROW = 5.0, 0.35, 0.1
# A gap is narrow up to so many transplants.
FEW = 2
# So much work without a better plan still counts as finding.
PATIENCE = 3.0


def _share(gap: float) -> float:
    return min(FINDING, WIDE * gap) if gap > FEW else NARROW * max(1, gap) ** 2


def take_turns(
    record: Record,
    proof: Iterator[float],
    attempt: Callable[[Record], float],
    head_start: float,
    between: Callable[[], None],
) -> None:
    """Close a record. Both sides report the work of each step.

    The proof has a ``head_start`` of so much work. If that is negative, the other side has.
    """
    owed, below, found_at, best = head_start, 0.0, 0.0, record.value
    between()
    while not record.closed:
        if owed >= 0:
            owed -= next(proof, 0.0)
        else:
            work = attempt(record)
            below += work
            if record.value > best:
                found_at, best = below, record.value
            gap = (record.bound - record.value) / record.goal.objective.unit
            is_finding = below - found_at < PATIENCE * (gap > FEW) + found_at / 2
            owed += work / (FINDING if is_finding else _share(gap))
        between()
