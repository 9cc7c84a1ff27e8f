"""What runs in the child process of CBC, through python-mip, and in that of large matchings."""

import sys
import time
from typing import Any

from kepsolve.support.child_process import Channel

Message = dict[str, Any]


def _solve(request: Message) -> Message:
    import mip

    received = time.monotonic()
    model = mip.Model(sense=mip.MAXIMIZE, solver_name=mip.CBC)
    model.verbose, model.threads, model.preprocess = 0, 1, 0
    model.max_mip_gap, model.max_mip_gap_abs = 0, 0.5
    x = [model.add_var(obj=cost, var_type=mip.BINARY) for cost in request["objective"]]
    for index, value, sense, limit in request["rows"]:
        model.add_constr(mip.LinExpr([x[j] for j in index], value, -limit, sense))
    if request["cutoff"] is not None:
        model.cutoff = request["cutoff"]
    seconds = max(0.05, request["seconds"] - (time.monotonic() - received))
    status = model.optimize(max_seconds=min(seconds, 1e9), max_nodes=request["nodes"] or mip.INT_MAX)
    found = status in (mip.OptimizationStatus.OPTIMAL, mip.OptimizationStatus.FEASIBLE)
    chosen = [j for j, variable in enumerate(x) if variable.x > 0.5] if found else None
    return {"status": status.name, "chosen": chosen, "bound": model.objective_bound}


def match(request: Message) -> Message:
    """The heaviest matching among the ``edges``, each of which is two vertices and a whole weight."""
    import rustworkx

    graph: rustworkx.PyGraph[int | None, int] = rustworkx.PyGraph()
    graph.extend_from_weighted_edge_list(request["edges"])
    return {"status": "OPTIMAL", "chosen": list(rustworkx.max_weight_matching(graph, weight_fn=int))}


def main(solver: str) -> None:
    if solver == "CBC":
        import mip.cbc

        if not mip.cbc.has_cbc:
            sys.exit(
                "CBC cannot be loaded on this system. It needs the package cbcbox, on a supported platform"
            )
    else:
        match({"edges": []})  # Loads the library.
    parent = Channel.to_parent()
    while request := parent.receive():
        try:
            parent.send(_solve(request) if solver == "CBC" else match(request))
        except Exception as error:
            parent.send({"status": f"{type(error).__name__}: {error}"})
