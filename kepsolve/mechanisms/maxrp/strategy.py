"""Choosing the algorithm from the size of the problem. No other module decides a route."""

from dataclasses import dataclass
from typing import Literal

from kepsolve.mechanisms.maxrp.parameters import StrategyParameters


@dataclass(frozen=True)
class ProblemSize:
    """
    Attributes:
        vertices: Those that are in some exchange, or all if the exchanges are priced.
        columns: The listed exchanges and links, or None if the exchanges are priced.
        whole_columns: The exchanges with every chain whole, or None if they are too many to list so.
        has_shared: Whether some exchange involves several agents.
    """

    vertices: int
    columns: int | None
    whole_columns: int | None
    has_shared: bool


@dataclass(frozen=True)
class Strategy:
    """
    Attributes:
        proof: The exact algorithm.
        opening_rounds: Rounds of lazy rows to try before it.
        single_agent: Whether the single-agent relaxation runs beside the tree.
        is_sampled: Whether heuristics see only samples of the exchanges.
        is_large: Whether heuristics go first, since the proof may not end.
        workers_at_once: Whether further processes start without delay.
        bound_first: Whether the LP bound and, if ``is_sampled``, dive and repair come before all else.
        head_start: The work that the proof does before the heuristics. If it is negative, they go first.
    """

    proof: Literal["maxint", "row-generation", "lazy-rows", "branch-and-cut"]
    opening_rounds: int = 0
    single_agent: bool = False
    is_sampled: bool = False
    is_large: bool = False
    workers_at_once: bool = False
    bound_first: bool = False
    head_start: float = 0.0


def choose_strategy(
    size: ProblemSize,
    algorithm: str | None,
    is_first: bool,
    process: int,
    processes: int,
    p: StrategyParameters,
) -> Strategy:
    """
    Args:
        algorithm: The one that the user asked for, if any.
        is_first: Whether none of the programme's objectives is proven yet.
        process: This process's number among so many ``processes``: 0 for the solve's own, else a worker's.
    """
    if algorithm == "row-generation":
        return Strategy("row-generation")
    if not size.has_shared:  # A plan is then rejection-proof just when it gives each agent β.
        return Strategy("maxint")
    is_sampled = size.whole_columns is None or size.whole_columns > p.max_columns
    has_root_lp = size.columns is not None and size.vertices <= p.max_vertices
    is_large = size.columns is None or size.columns > p.large_columns or size.vertices > p.large_vertices
    is_prover = process == 1 and has_root_lp  # It starts on the proof while process 0 looks for plans.
    if not is_large:
        head_start = p.proof_head_start
    elif not is_first:
        head_start = -min(p.root_work / 5, p.lazy_round_work * size.vertices**2)
    elif is_prover:
        head_start = p.worker_work
    elif has_root_lp:
        entries = size.vertices * (size.columns or 0)
        head_start = -(p.root_work + p.entry_work * entries + p.worker_work * (processes > 1))
    else:
        head_start = -p.lazy_round_work * size.vertices**2
    is_small = algorithm is None and size.columns is not None and size.columns <= p.small_columns
    return Strategy(
        proof="lazy-rows" if is_sampled or size.vertices > p.max_vertices else "branch-and-cut",
        opening_rounds=p.opening_rounds * is_small,
        single_agent=size.vertices <= p.large_vertices,
        is_sampled=is_sampled,
        is_large=is_large,
        workers_at_once=is_large and is_first,
        bound_first=is_large and is_first and not is_prover,
        head_start=head_start,
    )
