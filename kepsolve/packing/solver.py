"""Solving a packing program with as little work as a proof allows."""

import contextlib
import math
from dataclasses import replace

import numpy as np

from kepsolve.exchanges.columns import NONE
from kepsolve.packing import cbc
from kepsolve.packing.program import Packed, Program, Row
from kepsolve.packing.relaxation import Relaxation
from kepsolve.support.arrays import Ints
from kepsolve.support.clock import Clock, OutOfTime

TINY = 14
# With more columns than this left after fixing, CBC first looks for a better solution among fewer.
MANY = 4000


def maximise(program: Program, clock: Clock, start: Ints | None = None) -> Packed:
    """The best solution found in time, which is ``start`` unless one is strictly better.

    The LP bound and a dive settle most programs. CBC gets the rest, less the columns that their reduced
    cost rules out.
    """
    if start is None and all(row.at_least <= 0 for row in program.rows):
        start = np.zeros(0, dtype=np.int64)
    best = Packed(start, 0 if start is None else program.value(start), math.inf)
    if len(program.columns) <= TINY and not program.rows and not program.columns.is_link.any():
        best = _better(program, best, _try_all(program))
        return replace(best, bound=best.value)
    if not len(program.columns):
        return cbc.solve(program, clock)
    with contextlib.suppress(OutOfTime):
        relaxation = Relaxation(program, clock)
        relaxation.solve()
        if math.isfinite(relaxation.bound):
            best = replace(best, bound=math.floor(relaxation.bound))
        if not best.proven:
            best = _better(program, best, relaxation.dive())
        if not best.proven and len(_survivors(program, relaxation, best)) > MANY:
            few = np.sort(relaxation.working)
            found = cbc.solve(program.only(few), clock, above=_to_beat(best), nodes=200).chosen
            best = _better(program, best, None if found is None else few[found])
        if not best.proven:
            best = _finish(program, relaxation, best, clock)
    return best


def _to_beat(best: Packed) -> int | None:
    return None if best.chosen is None else best.value


def _better(program: Program, best: Packed, chosen: Ints | None) -> Packed:
    if chosen is None or (best.chosen is not None and program.value(chosen) <= best.value):
        return best
    return Packed(chosen, program.value(chosen), best.bound)


def _try_all(program: Program) -> Ints:
    packings: list[tuple[int, int, tuple[int, ...]]] = [(0, 0, ())]
    for j, row in enumerate(program.columns.vertices.tolist()):
        mask, gain = sum(1 << v for v in row if v != NONE), int(program.objective[j])
        packings += [(value + gain, used | mask, (*js, j)) for value, used, js in packings if not used & mask]
    return np.array(max(packings, key=lambda packing: packing[0])[2], dtype=np.int64)


def _room(program: Program, relaxation: Relaxation, best: Packed) -> float:
    """How far below the LP bound a solution that is still of interest can lie."""
    wanted = np.minimum(program.objective, 0).sum() if best.chosen is None else best.value + 1
    return relaxation.bound - float(wanted)


def _survivors(program: Program, relaxation: Relaxation, best: Packed) -> Ints:
    return np.flatnonzero(-relaxation.reduced <= _room(program, relaxation, best))


def _finish(program: Program, relaxation: Relaxation, best: Packed, clock: Clock) -> Packed:
    keep = _survivors(program, relaxation, best)
    reduced = program.only(keep)
    # Leaving a row slack by 1 costs its dual, so rows with a large dual must be full.
    full = relaxation.duals[: len(program.layout[2])] > _room(program, relaxation, best)
    before, after = program.layout[0][:, keep], reduced.layout[0]
    tight = np.zeros(len(reduced.limits), dtype=bool)
    if len(keep) and before.shape == after.shape:
        tight[after[after != NONE]] = full[before[after != NONE]]
    outcome = cbc.solve(reduced, clock, above=_to_beat(best), tight=tight)
    best = _better(program, best, None if outcome.chosen is None else keep[outcome.chosen])
    bound = min(best.bound, outcome.bound)
    return replace(best, bound=bound if best.chosen is None else max(bound, best.value))


def optimum(program: Program, clock: Clock, start: Ints | None = None) -> Ints:
    """An optimal choice for a feasible program. Raises OutOfTime where it has no proof."""
    best = maximise(program, clock, start)
    if best.chosen is None or not best.proven:
        raise OutOfTime
    return best.chosen


def blend(program: Program, second: Ints, ceiling: int) -> Program | None:
    """One objective that ranks by the program's own, then by ``second``, which totals 0 to ``ceiling``.

    None where its numbers would be too large to solve exactly: then solve in two stages, with `holding`.
    """
    if int(program.objective.max(initial=0)) * (ceiling + 1) > cbc.TRUSTED:
        return None
    return replace(program, objective=program.objective * (ceiling + 1) + second)


def holding(program: Program, chosen: Ints, second: Ints) -> Program:
    """The program that maximises ``second`` among the solutions that are worth as much as ``chosen``."""
    return replace(program.adding(Row.dense(program.objective, program.value(chosen))), objective=second)
