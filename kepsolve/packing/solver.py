"""Solving a packing program over listed columns with as little work as a proof allows.

The LP bound and a dive settle most programs. CBC gets the rest, less the columns that their reduced cost
rules out.
"""

import numpy as np

from kepsolve.exchanges.columns import NONE
from kepsolve.packing import cbc
from kepsolve.packing.goals import Record
from kepsolve.packing.program import Program
from kepsolve.packing.relaxation import Relaxation
from kepsolve.support.arrays import Ints
from kepsolve.support.clock import OutOfTime

TINY = 14
# With more columns than this left after fixing, CBC first looks for a better solution among fewer.
MANY = 4000


def offer(program: Program, record: Record, chosen: Ints | None) -> None:
    if chosen is not None and program.value(chosen) > record.value:
        record.offer(program.columns.plan(chosen), program.value(chosen))


def rounded(program: Program, record: Record, grain: int = 1) -> Relaxation | None:
    """Bound the program by its LP, and dive. A tiny program is solved outright, and has no LP."""
    if len(program.columns) <= (0 if program.columns.has_links else TINY):
        offer(program, record, _try_all(program))
        record.tighten(record.value)
        return None
    relaxation = Relaxation(program, record.clock)
    relaxation.solve()
    record.tighten(relaxation.bound)
    if record.value // grain < record.bound // grain:
        chosen = relaxation.dive(grain)
        offer(program, record, chosen if chosen is not None and program.admits(chosen) else None)
    return relaxation


def _try_all(program: Program) -> Ints | None:
    packings: list[tuple[int, int, tuple[int, ...]]] = [(0, 0, ())]
    for j, row in enumerate(program.columns.vertices.tolist()):
        mask, gain = sum(1 << v for v in row if v != NONE), int(program.objective[j])
        packings += [(value + gain, used | mask, (*js, j)) for value, used, js in packings if not used & mask]
    rows = [(dict(zip(r.index.tolist(), r.value.tolist(), strict=True)), r.at_least) for r in program.rows]
    for _, _, chosen in sorted(packings, key=lambda packing: -packing[0]):
        if all(sum(values.get(j, 0) for j in chosen) >= at_least for values, at_least in rows):
            return np.array(chosen, dtype=np.int64)
    return None


def glance(program: Program, record: Record) -> None:
    """Let CBC look for a better solution in a few nodes. That proves nothing."""
    offer(program, record, cbc.solve(program, record.clock, above=record.value, nodes=200).chosen)


def finish(relaxation: Relaxation, record: Record) -> None:
    """Close the record."""
    program = relaxation.program
    if len(relaxation.survivors(record.value + 1)) > MANY:
        glance(program.only(np.sort(relaxation.working)), record)
    if record.closed:
        return
    keep = relaxation.survivors(record.value + 1)
    reduced = program.only(keep)
    # Leaving a row slack by 1 costs its dual, so rows with a large dual must be full.
    full = relaxation.duals[: len(program.layout[2])] > relaxation.bound - (record.value + 1)
    before, after = program.layout[0][:, keep], reduced.layout[0]
    tight = np.zeros(len(reduced.limits), dtype=bool)
    if len(keep) and before.shape == after.shape:
        tight[after[after != NONE]] = full[before[after != NONE]]
    outcome = cbc.solve(reduced, record.clock, above=record.value, tight=tight)
    offer(reduced, record, outcome.chosen)
    record.tighten(outcome.bound)
    if not record.closed:
        raise OutOfTime
