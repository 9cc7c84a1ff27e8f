"""The process that runs CBC through python-mip. `kepsolve.packing.cbc_process` starts it and feeds it."""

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
    model.max_mip_gap_abs = request["step"] / 2
    if request["step"] < 1 or max(request["objective"]) > 1e4:
        model.integer_tol = 1e-9
    return model, [model.add_var(obj=cost, var_type=mip.BINARY) for cost in request["objective"]]


def _solve(request: Message, model: Any, x: list[Any], received: float) -> Message:
    import mip

    for index, value, sense, limit in request["rows"]:
        model.add_constr(mip.LinExpr([x[j] for j in index], value, -limit, sense))
    if request["above"] is not None:
        model.cutoff = request["above"]
    seconds = max(0.05, request["seconds"] - (time.monotonic() - received))
    status = model.optimize(max_seconds=min(seconds, 1e9), max_nodes=request["nodes"] or mip.INT_MAX)
    found = status in (mip.OptimizationStatus.OPTIMAL, mip.OptimizationStatus.FEASIBLE)
    return {
        "status": status.name,
        "chosen": [j for j, variable in enumerate(x) if variable.x > 0.5] if found else None,
        "bound": model.objective_bound,
    }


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
    """Before any thread reads standard input: on Windows, loading a library meanwhile can deadlock."""
    import mip.cbc

    if not mip.cbc.has_cbc:
        sys.exit(
            "CBC cannot be loaded on this system. It needs the package cbcbox, on a platform that it supports"
        )


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # CBC prints, whatever it is told.
    _load_cbc()
    requests: queue.SimpleQueue[Message] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(requests,), daemon=True).start()
    while True:
        request = requests.get()
        received = time.monotonic()
        try:
            reply = _solve(request, *_new_model(request), received)
        except Exception as error:
            reply = {"status": f"{type(error).__name__}: {error}"}
        pickle.dump(reply, replies)
        replies.flush()


if __name__ == "__main__":
    main()
