"""The settlement of one round."""

from collections.abc import Sequence
from dataclasses import replace

from kepsolve.credits.history import fingerprint, transplants_of
from kepsolve.credits.ledger import Credits, Settlement
from kepsolve.credits.sharing import Shares
from kepsolve.model.check import tally
from kepsolve.model.results import Exchange
from kepsolve.rejection.problem import Problem


def settlement(
    problem: Problem, solution: Sequence[Exchange], rule: str, fair: Shares, credits: Credits
) -> Settlement:
    """Settle ``credits`` on the exchanges that took place. ``fair`` are the pool's shares under ``rule``."""
    received = tally(problem.bound, tuple(solution)).transplants
    sums = Settlement.of(credits, problem.pool.agents, fair, list(received.values()))
    return replace(sums, pool=fingerprint(problem.pool), rule=rule, transplants=transplants_of(solution))
