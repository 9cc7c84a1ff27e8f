"""The process that runs CBC, through python-mip, or a matching. `solver_process` starts it and feeds it.

It runs as a script, and imports nothing of kepsolve.
"""

import os
import pickle
import queue
import signal
import sys
import threading
import time
import traceback
from typing import Any

Message = dict[str, Any]


def _new_model(request: Message) -> tuple[Any, list[Any]]:
    import mip

    model = mip.Model(sense=mip.MAXIMIZE, solver_name=mip.CBC)
    model.verbose = 0
    model.threads = 1
    model.preprocess = 0
    model.max_mip_gap = 0
    model.max_mip_gap_abs = 0.5
    return model, [model.add_var(obj=cost, var_type=mip.BINARY) for cost in request["objective"]]


def _solve(request: Message) -> Message:
    import mip

    received = time.monotonic()
    model, x = _new_model(request)
    for index, value, sense, limit in request["rows"]:
        model.add_constr(mip.LinExpr([x[j] for j in index], value, -limit, sense))
    if request["cutoff"] is not None:
        model.cutoff = request["cutoff"]
    seconds = max(0.05, request["seconds"] - (time.monotonic() - received))
    status = model.optimize(max_seconds=min(seconds, 1e9), max_nodes=request["nodes"] or mip.INT_MAX)
    found = status in (mip.OptimizationStatus.OPTIMAL, mip.OptimizationStatus.FEASIBLE)
    return {
        "status": status.name,
        "chosen": [j for j, variable in enumerate(x) if variable.x > 0.5] if found else None,
        "bound": model.objective_bound,
    }


def match(request: Message) -> Message:
    """The heaviest matching among the ``edges``, each of which is two vertices and a whole weight."""
    import rustworkx

    graph: rustworkx.PyGraph[int | None, int] = rustworkx.PyGraph()
    graph.extend_from_weighted_edge_list(request["edges"])
    return {"status": "OPTIMAL", "chosen": list(rustworkx.max_weight_matching(graph, weight_fn=int))}


def _listen(requests: "queue.SimpleQueue[Message]") -> None:
    """Read requests. The pipe closes when the parent dies, and then we go too, even inside CBC."""
    try:
        while True:
            requests.put(pickle.load(sys.stdin.buffer))
    except EOFError:
        os._exit(0)
    except BaseException:
        traceback.print_exc()
    finally:
        os._exit(1)


def _load_cbc() -> None:
    import mip.cbc

    if not mip.cbc.has_cbc:
        sys.exit(
            "CBC cannot be loaded on this system. It needs the package cbcbox, on a platform that it supports"
        )


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # CBC prints, whatever it is told.
    # Load before any thread reads standard input: on Windows, loading a library meanwhile can deadlock.
    if is_cbc := sys.argv[-1] != "matching":
        _load_cbc()
    else:
        match({"edges": []})
    requests: queue.SimpleQueue[Message] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(requests,), daemon=True).start()
    while True:
        request = requests.get()
        try:
            reply = _solve(request) if is_cbc else match(request)
        except Exception as error:
            reply = {"status": f"{type(error).__name__}: {error}"}
        pickle.dump(reply, replies)
        replies.flush()


if __name__ == "__main__":
    main()
