"""What every component of one search shares, whichever model and subproblem it works on."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from kepsolve.exchanges.columns import Plan
from kepsolve.mechanisms.log import SolverLog
from kepsolve.mechanisms.maxrp.parameters import SearchParameters
from kepsolve.mechanisms.maxrp.strategy import Strategy
from kepsolve.model.results import Statistics
from kepsolve.packing.column_source import ColumnSource
from kepsolve.problem import Problem
from kepsolve.rejection.blocking import Blocking


@dataclass
class Effort:
    """What has been done so far, in pivots of node LPs and in work (roughly seconds, but counted)."""

    pivots: int = 0
    work: float = 0.0


@dataclass
class SearchContext:
    """Take all randomness from ``rng``, and add all work to ``effort``, so that a solve repeats itself.

    ``source()`` gives all exchanges, and ``strategy`` is that of the present subproblem. ``blocking``
    finds side deals, and ``on_blocked`` hears of each rejection-proof plan that has one. ``workers`` is how
    many other processes share the search just now.
    """

    problem: Problem
    parameters: SearchParameters
    log: SolverLog
    statistics: Statistics
    source: Callable[[], ColumnSource]
    seed: int
    blocking: Blocking
    on_blocked: Callable[[Plan], None]
    strategy: Strategy = field(default=Strategy("branch-and-cut"))
    effort: Effort = field(default_factory=Effort)
    workers: int = 0

    def __post_init__(self) -> None:
        self.rng = np.random.default_rng(self.seed)

    def own_part(self, share: float) -> float:
        """This process's part of a heuristic's share. Workers wait for its nodes, and run heuristics too."""
        return share if self.strategy.is_large else share / max(1, self.workers)
