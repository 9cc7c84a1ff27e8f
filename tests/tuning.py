"""Parameters that force the routes of large pools on small ones."""

from dataclasses import replace

from kepsolve.mechanisms.maxrp.heuristics import HEURISTICS, TREE_HEURISTICS
from kepsolve.mechanisms.maxrp.parameters import SearchParameters


def tuned(base=None, /, disabled=(), **groups):
    """The parameters with some changed, as in ``tuned(tree={"node_rounds": 1})``."""
    base = base or SearchParameters()
    changed = {name: replace(getattr(base, name), **fields) for name, fields in groups.items()}
    return replace(base, disabled=base.disabled | frozenset(disabled), **changed)


ALL_LARGE = tuned(
    strategy={"large_vertices": -1, "small_columns": -1, "root_work": 0.02, "worker_work": 0.02}
)
WITHOUT_HEURISTICS = tuned(disabled=[kind.name for kind in (*HEURISTICS, *TREE_HEURISTICS)])
