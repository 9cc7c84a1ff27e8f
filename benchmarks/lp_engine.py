"""Our dual simplex beside HiGHS, on re-solves from real searches.  python -m benchmarks.lp_engine"""

import time
from typing import Any
from unittest.mock import patch

import numpy as np

from kepsolve import generate, solve
from kepsolve.mechanisms.maxrp.lp.node_lp import NodeLp
from kepsolve.mechanisms.warm_up import warm_up
from kepsolve.packing import highs
from kepsolve.support.arrays import Floats
from kepsolve.support.clock import NO_LIMIT


def as_highs(lp: NodeLp) -> Any:
    """The same LP as a HiGHS model."""
    vertices = len(lp.vertices)
    lower = np.where(lp.free[len(lp.columns) :], -highs.INFINITY, lp.sides)
    model = highs.new_lp(lower, lp.sides)
    uses = (lp.slots[None] == np.arange(vertices)[:, None, None]).any(axis=1)
    matrix = np.vstack([uses, -lp.cuts]).astype(np.float64)
    rows, columns = np.nonzero(matrix)
    upper = np.where(lp.allowed, highs.INFINITY, 0)
    highs.add_columns(model, lp.cost, upper, (rows, columns, matrix[rows, columns]))
    return model


def _both(lp: NodeLp, cuts: Floats) -> tuple[float, float]:
    """The seconds that each takes to get from the LP's optimum to that with the cuts."""
    model = as_highs(lp)
    highs.run(model, NO_LIMIT)
    rows, columns = np.nonzero(cuts)
    starts = np.searchsorted(rows, np.arange(len(cuts))).astype(np.int32)
    bounds = np.ones(len(cuts)), np.full(len(cuts), highs.INFINITY)
    entries = len(rows), starts, columns.astype(np.int32), cuts[rows, columns].astype(np.float64)
    began = time.perf_counter()
    model.addRows(len(cuts), *bounds, *entries)
    highs.run(model, NO_LIMIT)
    middle = time.perf_counter()
    lp.add(cuts)
    lp.solve(0, NO_LIMIT)
    return time.perf_counter() - middle, middle - began


def main() -> None:
    warm_up()
    samples: list[tuple[NodeLp, Floats]] = []
    add = NodeLp.add

    def record(lp: NodeLp, cuts: Floats, side: float | Floats = -1.0) -> None:
        if np.all(np.equal(side, -1)):
            samples.append((lp.copy(), cuts))
        add(lp, cuts, side)

    with patch.object(NodeLp, "add", record):
        for seed in range(6):
            solve(generate("saidman-web", [50, 25, 25], ndds=4, seed=seed), agent_value="score", time_limit=1)
    times = np.array([_both(*sample) for sample in samples[:: max(1, len(samples) // 100)]])
    ours, theirs = 1000 * times.mean(axis=0)
    print(f"{len(times)} re-solves: ours {ours:.2f} ms, HiGHS {theirs:.2f} ms, ratio {theirs / ours:.1f}")


if __name__ == "__main__":
    main()
