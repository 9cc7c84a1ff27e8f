"""Solving a packing program over listed columns: LP bound, dive, reduced-cost fixing, then a tree search.

The bound and the dive settle most programs. CBC gets what is left of the others. Where the numbers are too
large for CBC's tolerances, our own branch-and-bound gets it.
"""

import numpy as np

from kepsolve.exchanges.columns import NONE
from kepsolve.packing import cbc
from kepsolve.packing.branch_and_bound import BranchAndBound
from kepsolve.packing.program import Program, Row
from kepsolve.packing.relaxation import Relaxation
from kepsolve.packing.subproblem import SolveState, Subproblem
from kepsolve.packing.working_set import TOLERANCE
from kepsolve.support.arrays import Ints
from kepsolve.support.clock import OutOfTime


def maximise(program: Program, state: SolveState) -> None:
    """Solve a state whose plans are the program's solutions."""
    if (relaxation := rounded(program, state)) and not state.is_solved:
        finish(relaxation, state)


def rounded(program: Program, state: SolveState, grain: int = 1) -> Relaxation | None:
    """Bound the program by its LP, and dive. A tiny program is solved outright, and has no LP."""
    if len(program.columns) <= (0 if program.columns.has_links else program.parameters.max_enumerated):
        program.offer(_enumerated(program), state)
        state.update_bound(state.value)
        return None
    relaxation = Relaxation(program, state.clock)
    relaxation.solve()
    state.update_bound(relaxation.bound)
    if state.value // grain < state.bound // grain:
        program.offer(relaxation.dive(grain), state)
    return relaxation


def _enumerated(program: Program) -> Ints | None:
    """The best of all packings that satisfies the rows."""
    packings: list[tuple[int, int, tuple[int, ...]]] = [(0, 0, ())]
    for j, row in enumerate(program.columns.vertices.tolist()):
        mask, gain = sum(1 << v for v in row if v != NONE), int(program.objective[j])
        packings += [(value + gain, used | mask, (*js, j)) for value, used, js in packings if not used & mask]
    rows = [(dict(zip(r.index.tolist(), r.value.tolist(), strict=True)), r.at_least) for r in program.rows]
    for _, _, chosen in sorted(packings, key=lambda packing: -packing[0]):
        if all(sum(values.get(j, 0) for j in chosen) >= at_least for values, at_least in rows):
            return np.array(chosen, dtype=np.int64)
    return None


def search_with_cbc(program: Program, state: SolveState) -> Ints | None:
    """A heuristic: let CBC look for a better solution in a few nodes, as in a restricted master program."""
    chosen = cbc.search(program, state.clock, above=state.value, nodes=program.parameters.cbc_heuristic_nodes)
    program.offer(chosen, state)
    return chosen


def _search_neighbourhoods(relaxation: Relaxation, state: SolveState, chosen: Ints | None) -> None:
    """A heuristic: keep most of a solution, and dive on the rest. An equal solution is taken too.

    The rest grows while its LP leaves no room or the dive keeps up, and shrinks when the dive falls behind.
    """
    program, rng, parameters = relaxation.program, np.random.default_rng(0), relaxation.program.parameters
    columns, size, idle = program.columns, float(parameters.neighbourhood_columns), 0
    while chosen is not None and size < 0.8 * len(chosen) and not state.is_solved:
        value = program.value(chosen) if program.admits(chosen) else state.value
        alive = relaxation.survivors(value)
        whole = chosen[~columns.is_link[chosen]]
        losing = relaxation.reduced[whole] < -TOLERANCE
        kept = whole[np.argsort(rng.random(len(whole)) - 0.3 * losing)[int(size) :]]
        taken = np.zeros(int(columns.vertices.max()) + 2, dtype=bool)
        taken[columns.vertices[kept]] = True
        some = rng.permutation(np.union1d(kept, alive[~columns.touching(taken[:-1])[alive]]))
        if (idle := idle + 1) > parameters.neighbourhood_patience or not len(some):
            return
        lp = Relaxation(program.only(some), state.clock)
        lp.solve()
        found = lp.dive()
        if found is None or not lp.program.admits(found) or lp.program.value(found) < value:
            size = max(parameters.neighbourhood_columns / 4, 0.9 * size)
            continue
        chosen, size = some[found], size * (1.1 if lp.bound < value + 1 else 1.03)
        idle *= program.value(chosen) <= state.value
        program.offer(chosen, state)


def finish(relaxation: Relaxation, state: SolveState) -> None:
    """Solve the state, given its program's LP."""
    program, many = relaxation.program, relaxation.program.parameters.many_columns
    if len(relaxation.survivors(state.value + 1)) > many:
        working = np.sort(relaxation.working)
        found = search_with_cbc(program.only(working), state)
        if len(relaxation.survivors(state.value + 1)) > 5 * many:
            _search_neighbourhoods(relaxation, state, relaxation.dived if found is None else working[found])
    if state.is_solved:
        return
    keep = relaxation.survivors(state.value + 1)
    reduced = program.only(keep)
    if not cbc.is_reliable(reduced):
        _branch_and_bound(reduced, state)
        return
    # Leaving a row slack by 1 costs its dual, so rows with a large dual must be full.
    full = relaxation.duals[: len(program.layout[2])] > relaxation.bound - (state.value + 1)
    before, after = program.layout[0][:, keep], reduced.layout[0]
    tight = np.zeros(len(reduced.limits), dtype=bool)
    if len(keep) and before.shape == after.shape:
        tight[after[after != NONE]] = full[before[after != NONE]]
    outcome = cbc.solve(reduced, state.clock, tight=tight)
    reduced.offer(outcome.chosen, state)
    state.update_bound(outcome.bound)
    if not state.is_solved:
        raise OutOfTime


def _branch_and_bound(program: Program, state: SolveState) -> None:
    """Solve the state by our own search. If that is slow, CBC helps it with a solution and with rows."""
    if BranchAndBound(program, state).run(program.parameters.nodes_without_help):
        return
    search_with_cbc(program, state)
    rows = [Row.dense(program.objective, 0), *program.rows]
    cuts = [_coarse_cut(program, row, state) for row in rows if row.largest > cbc.MAX_COEFFICIENT]
    BranchAndBound(program.adding(*cuts), state).run()


def _coarse_cut(program: Program, row: Row, state: SolveState) -> Row:
    """A valid row q·x ≤ Q, where q is the given row rounded to small whole numbers and Q is its maximum.

    With nearly equal scores q counts transplants. The cut then takes away the LP's fraction of a transplant,
    which is worth more than all differences between the scores.
    """
    coarse = np.zeros(len(program.columns), dtype=np.int64)
    coarse[row.index] = np.rint(row.value * (program.parameters.coarse_steps / row.largest))
    best = SolveState(Subproblem(state.subproblem.objective), state.clock, 0)
    maximise(Program(program.columns, coarse, (), program.parameters), best)
    return Row.dense(-coarse, -best.value)
