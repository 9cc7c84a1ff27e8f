"""What can be tuned in solving packing programs. No value changes an optimum, only the time to find it."""

from dataclasses import dataclass


@dataclass(frozen=True)
class PackingParameters:
    always_price: bool = False
    """Price the exchanges even where they could be listed."""
    max_listed_chains: int = 30_000
    """With more chains than this, links (an arc at a position of a chain) make the smaller program."""
    max_links: int = 150_000
    """With more links than this, chains are listed after all, or priced."""
    max_listed: int = 600_000
    """With more cycles than this, exchanges are priced."""
    max_listed_unpriceable: int = 3_000_000
    """Exchanges that are too long to price are listed up to this number, and refused beyond it."""
    small_pool_arcs: int = 12_000
    """A pool of up to so many arcs is listed once, and the lists of its parts are cut from that one."""
    assignment_arcs: int = 100_000
    """From so many arcs on, the assignment relaxation and a local search go before any list or LP."""
    cover_exchange: int = 4
    """That search makes exchanges of up to so many vertices."""
    cover_walks: int = 300
    """The random walks in each of its steps."""
    cover_patience: int = 30
    """It stops after so many rounds without a better cover. A round has a step for every four vertices."""
    cycles_on_best_arcs: int = 30
    """For a first plan by score, each recipient keeps enough of its best arcs for about so many cycles."""
    max_enumerated: int = 14
    """A program of up to so many columns is solved by trying every packing."""
    max_quick_matching: int = 10**7
    """Above this product of vertices and edges a matching may take over half a second. The LP then goes
    first, and the matching runs in a child process that a time limit can stop."""
    max_whole_lp: int = 600
    """Up to so many columns go into the LP at once. More are priced into a working set."""
    many_rows: int = 400
    """With more rows than this, a dive fixes several columns at once, and the dual simplex is used."""
    first_stride: float = 16.0
    """The columns that such a dive fixes in its first step. The number grows while no value is lost."""
    many_columns: int = 4000
    """With more columns left after fixing, CBC first looks for a better solution in the LP's working set.
    With five times as many, a neighbourhood search follows."""
    cbc_heuristic_nodes: int = 200
    """The nodes that CBC gets when it only looks for a solution."""
    neighbourhood_columns: int = 30
    """The columns of a solution that the neighbourhood search frees at first."""
    neighbourhood_patience: int = 30
    """It stops after so many attempts without a better solution."""
    nodes_without_help: int = 40
    """After so many nodes, our own branch-and-bound gets a solution from CBC and coarse cuts."""
    coarse_steps: int = 60
    """The largest coefficient of a coarse cut. Every exchange size up to 6 divides it."""
    strong_candidates: int = 5
    """Our own branch-and-bound solves both children of so many branching candidates."""
    max_listed_in_gap: int = 100_000
    """Once no more priced exchanges than this can be in a better plan, they are listed."""
    short_exchange: int = 3
    """Pricing first tries exchanges of up to so many vertices. In dense pools they suffice."""
    pricing_cap: int = 3
    """One round of pricing puts a vertex in at most so many new columns."""
    bound_every: int = 8
    """One in so many rounds of pricing has no cap, and so gives a bound."""
    max_fill_blocks: int = 200
    """Filling up a plan by pricing tries at most so many blocks of 50,000 exchanges for one that fits."""


DEFAULTS = PackingParameters()
