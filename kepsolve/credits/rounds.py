"""The settlement of one round."""

from collections.abc import Iterable

from kepsolve.credits.ledger import Credits, Settlement
from kepsolve.credits.sharing import Shares
from kepsolve.model.check import tally
from kepsolve.model.results import Exchange
from kepsolve.rejection.problem import Problem


def settlement(problem: Problem, solution: Iterable[Exchange], fair: Shares, credits: Credits) -> Settlement:
    received = tally(problem.bound, tuple(solution)).transplants
    return Settlement.of(credits, problem.pool.agents, fair, list(received.values()))
