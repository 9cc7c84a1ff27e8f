"""Solving a packing program over listed columns with as little work as a proof allows.

The LP bound and a dive settle most programs. CBC gets the rest, less the columns that their reduced cost
rules out. Where the numbers are too large for CBC's tolerances, our own branch-and-bound gets them.
"""

import numpy as np

from kepsolve.exchanges.columns import NONE
from kepsolve.packing import cbc
from kepsolve.packing.branch_and_bound import BranchAndBound
from kepsolve.packing.goals import Record
from kepsolve.packing.program import Program, Row
from kepsolve.packing.relaxation import Relaxation
from kepsolve.packing.working_set import TOLERANCE
from kepsolve.support.arrays import Ints
from kepsolve.support.clock import OutOfTime

TINY = 14
# With more columns than this left after fixing, CBC first looks for a better solution among fewer.
MANY = 4000
# With far more, the solution is polished too: so many columns are freed at first, for so many idle tries.
FREED, PATIENCE = 30, 30
# Our own search gets help after so many nodes. Coarse cuts have coefficients up to this.
FIRST_NODES, COARSE_STEPS = 40, 60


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
    chosen = cbc.search(program, record.clock, above=record.value, nodes=200)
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
    if not cbc.is_reliable(reduced):
        _branch_and_bound(reduced, record)
        return
    # Leaving a row slack by 1 costs its dual, so rows with a large dual must be full.
    full = relaxation.duals[: len(program.layout[2])] > relaxation.bound - (record.value + 1)
    before, after = program.layout[0][:, keep], reduced.layout[0]
    tight = np.zeros(len(reduced.limits), dtype=bool)
    if len(keep) and before.shape == after.shape:
        tight[after[after != NONE]] = full[before[after != NONE]]
    outcome = cbc.solve(reduced, record.clock, tight=tight)
    offer(reduced, record, outcome.chosen)
    record.tighten(outcome.bound)
    if not record.closed:
        raise OutOfTime


def maximise(program: Program, record: Record) -> None:
    """Close a record whose plans are the program's solutions."""
    if (relaxation := rounded(program, record)) and not record.closed:
        finish(relaxation, record)


def _branch_and_bound(program: Program, record: Record) -> None:
    """Close the record by our own search. If that is slow, CBC helps it with a solution and with rows."""
    if BranchAndBound(program, record).run(FIRST_NODES):
        return
    glance(program, record)
    vectors = [Row.dense(program.objective, 0), *program.rows]
    cuts = [_coarse_cut(program, row, record) for row in vectors if row.largest > cbc.MAX_COEFFICIENT]
    BranchAndBound(program.adding(*cuts), record).run()


def _coarse_cut(program: Program, row: Row, record: Record) -> Row:
    """A valid row q·x ≤ Q, where q is the given row rounded to small whole numbers and Q is its maximum.

    With nearly equal scores q counts transplants. The cut then takes away the LP's fraction of a transplant,
    which is worth more than all differences between the scores.
    """
    coarse = np.zeros(len(program.columns), dtype=np.int64)
    coarse[row.index] = np.rint(row.value * (COARSE_STEPS / row.largest))
    best = Record(record.goal, record.clock, 0)
    maximise(Program(program.columns, coarse), best)
    return Row.dense(-coarse, -best.value)
