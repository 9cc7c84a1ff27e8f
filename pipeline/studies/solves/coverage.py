"""Which solves of a study get a certificate, as far as that is known before they run."""

from collections.abc import Iterable

from .metrics import SINGLE_AGENTS
from .solve import Solve


def why_not_covered(solve: Solve) -> str | None:
    """Words that follow a number of solves. None if a certificate can be tried."""
    if solve.strategy not in ("none", SINGLE_AGENTS.strategy):
        return "in which agents withhold or reject, since the outcome is no mechanism's optimum"
    if solve.function:
        return "of your own mechanisms, which claim no optimum"
    if solve.set.rules.max_coalition != 1:
        return "under max_coalition above 1, which certificates do not cover"
    return None


def coverage_remarks(solves: Iterable[Solve]) -> list[str]:
    """What cannot be certified of these solves."""
    reasons = dict.fromkeys(filter(None, map(why_not_covered, solves)))
    return [f"No certificate is made for solves {reason}" for reason in reasons]
