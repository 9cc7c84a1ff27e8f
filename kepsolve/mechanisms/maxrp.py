"""``maxrp``: the highest social value among rejection-proof plans. This module picks the route."""

from kepsolve.errors import InputError
from kepsolve.incumbent import Incumbent
from kepsolve.mechanisms import maxint, row_generation
from kepsolve.problem import Problem
from kepsolve.rules import Method

MAX_LISTED_CHAINS = 1_000_000


def propose(problem: Problem, method: Method, incumbent: Incumbent) -> None:
    columns = problem.listed(MAX_LISTED_CHAINS)
    if columns is None and problem.rules.shared_chains:
        raise InputError("too many chains; lower --max-chain")
    maxint.offer_best(problem, incumbent, grace=1.0)
    incumbent.statistics.algorithm = "row-generation"
    row_generation.solve(problem, columns or problem.columns, method.tiebreak, incumbent)
