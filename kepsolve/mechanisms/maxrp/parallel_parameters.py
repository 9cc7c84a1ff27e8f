"""What can be tuned in the sharing of a search among workers."""

from dataclasses import dataclass


@dataclass(frozen=True)
class ParallelParameters:
    shortest_job: float = 0.1
    """A job on the tree lasts so many seconds for each open node that there is for each process."""
    longest_job: float = 2.0
    """But at most so many."""
    nodes_per_job: int = 8
    """It starts with up to so many open nodes."""
    lp_bytes: float = 20e6
    """Open nodes travel with their LPs up to this size in all. The others start again from the root's."""
    new_deviations: int = 100
    """A job returns up to so many of the deviations that it has found."""
    search_job: float = 0.3
    """The seconds of a job in which a worker searches on its own, or dives for a plan."""
    heuristic_share: float = 0.1
    """Workers look for plans for so many seconds for each one on nodes, and while nodes are scarce."""
    overdue_seconds: float = 3.0
    """A tree that has run out of nodes takes back those of a job which is so late."""
    failures: int = 5
    """The solve goes on alone after so many failed jobs in a row, beyond one for each worker."""
