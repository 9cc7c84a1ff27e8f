"""``maxrp``: the highest social value among rejection-proof plans. This module picks the route."""

import numpy as np

from kepsolve.errors import InputError
from kepsolve.exchanges.columns import NONE, SHARED, Columns
from kepsolve.mechanisms import diving, maxint, row_generation
from kepsolve.mechanisms.incumbent import Incumbent
from kepsolve.model.method import Method
from kepsolve.rejection.problem import Problem

MAX_LISTED_CHAINS = 1_000_000
# The search keeps a dense inverse and dense cuts, which these sizes hold to about a gigabyte.
MAX_SEARCH_VERTICES = 1500
MAX_SEARCH_COLUMNS = 600_000
# Below this many exchanges, dives are usually done before the search's compiled code has loaded.
SMALL = 500
OPENING_ROUNDS = 12


def exchanges(problem: Problem) -> Columns:
    """The columns for subset rejection constraints: whole exchanges, or links if there are too many."""
    columns = problem.listed(MAX_LISTED_CHAINS)
    if columns is None and (problem.columns.is_link & (problem.columns.agent == SHARED)).any():
        raise InputError(
            f"maxrp with shared chains has to list every chain, and there are more than "
            f"{MAX_LISTED_CHAINS:,}; lower --max-chain"
        )
    return problem.columns if columns is None else columns


def _searchable(columns: Columns) -> bool:
    if len(columns) > MAX_SEARCH_COLUMNS or columns.is_link.any():
        return False
    return bool(np.count_nonzero(np.unique(columns.vertices) != NONE) <= MAX_SEARCH_VERTICES)


def propose(problem: Problem, method: Method, incumbent: Incumbent) -> None:
    statistics, shared = incumbent.statistics, problem.columns.agent == SHARED
    columns = exchanges(problem) if problem.rules.shared_chains else None
    safe = maxint.offer_best(problem, incumbent, grace=1.0)
    if method.algorithm == "row-generation":
        statistics.algorithm = "row-generation"
        row_generation.solve(problem, columns or exchanges(problem), method.tiebreak, incumbent)
        return
    statistics.algorithm = "diving"
    if not shared.any():
        # Then a plan is rejection-proof just when it gives each agent β, which is what maxint asks.
        incumbent.tighten(safe.bound)
        return
    if method.algorithm is None and len(problem.columns) <= SMALL and not incumbent.closed:
        diving.solve(problem, columns or problem.columns, incumbent, OPENING_ROUNDS)
    if incumbent.closed:
        return
    columns = columns or exchanges(problem)
    if _searchable(columns):
        from kepsolve.mechanisms.search import levels

        statistics.algorithm = "branch-and-cut"
        levels.solve(columns, incumbent)
    else:
        diving.solve(problem, columns, incumbent)
