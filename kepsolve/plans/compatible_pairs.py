"""Compatible pairs to which a plan gives a lower score than their own donor would."""

from typing import NamedTuple

from kepsolve.model.pool import Pool
from kepsolve.model.results import Solution
from kepsolve.plans.names import arc_of
from kepsolve.plans.transplants import listed
from kepsolve.plans.wording import figure

TITLE = "Compatible pairs with a lower score than from their own donor"


class WorseOff(NamedTuple):
    """``own_score`` is the best from the pair's own donors in the pool as read, whatever the rules."""

    recipient: str
    agent: str
    score: float
    own_score: float

    def __str__(self) -> str:
        return f"{self.recipient} ({self.agent}): {figure(self.score)} against {figure(self.own_score)}"


def worse_off(pool: Pool, solution: Solution) -> list[WorseOff]:
    found = []
    for row in listed(pool, solution):
        arc = arc_of(pool, row.recipient, row.recipient, None)
        if arc is not None and row.score < (own := float(pool.details.columns["score"][arc])):
            found.append(WorseOff(row.recipient, row.recipient_agent, row.score, own))
    return found
