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
from kepsolve.packing.working_set import TOLERANCE
from kepsolve.support.arrays import Ints
from kepsolve.support.clock import OutOfTime

TINY = 14
# With more columns than this left after fixing, CBC first looks for a better solution among fewer.
MANY = 4000
# With far more, the solution is polished too: so many columns are freed at first, for so many idle tries.
FREED, PATIENCE = 30, 30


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


def glance(program: Program, record: Record) -> Ints | None:
    """Let CBC look for a better solution in a few nodes. That proves nothing."""
    chosen = cbc.solve(program, record.clock, above=record.value, nodes=200).chosen
    offer(program, record, chosen)
    return chosen


def _polish(relaxation: Relaxation, record: Record, chosen: Ints | None) -> None:
    """Keep most of a solution, and dive on the rest. An equal solution is taken too.

    The rest grows while its LP leaves no room or the dive keeps up, and shrinks when the dive falls behind.
    """
    program, rng = relaxation.program, np.random.default_rng(0)
    columns, size, idle = program.columns, float(FREED), 0
    while chosen is not None and size < 0.8 * len(chosen) and idle < PATIENCE and not record.closed:
        value = program.value(chosen) if program.admits(chosen) else record.value
        alive = relaxation.survivors(value)
        whole = chosen[~columns.is_link[chosen]]
        losing = relaxation.reduced[whole] < -TOLERANCE
        kept = whole[np.argsort(rng.random(len(whole)) - 0.3 * losing)[int(size) :]]
        taken = np.zeros(int(columns.vertices.max()) + 2, dtype=bool)
        taken[columns.vertices[kept]] = True
        some = rng.permutation(np.union1d(kept, alive[~columns.touching(taken[:-1])[alive]]))
        lp, idle = Relaxation(program.only(some), record.clock), idle + 1
        lp.solve()
        found = lp.dive()
        if found is None or not lp.program.admits(found) or lp.program.value(found) < value:
            size = max(FREED / 4, 0.9 * size)
            continue
        chosen, size = some[found], size * (1.1 if lp.bound < value + 1 else 1.03)
        idle *= program.value(chosen) <= record.value
        offer(program, record, chosen)


def finish(relaxation: Relaxation, record: Record) -> None:
    """Close the record."""
    program = relaxation.program
    if len(relaxation.survivors(record.value + 1)) > MANY:
        working = np.sort(relaxation.working)
        found = glance(program.only(working), record)
        if len(relaxation.survivors(record.value + 1)) > 5 * MANY:
            _polish(relaxation, record, relaxation.dived if found is None else working[found])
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
