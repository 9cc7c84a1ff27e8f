"""The row generation of Blom, Smeulders and Spieksma, which is the baseline for our speed.

It is the loop of `lazy_rows` as the paper has it: CBC solves the whole master program each time, with a
tiebreak for internal exchanges, and each rejecting agent adds one row.
"""

from kepsolve.exchanges.columns import Plan
from kepsolve.mechanisms.maxrp.context import SearchContext
from kepsolve.mechanisms.maxrp.lazy_rows import LazyRows
from kepsolve.packing import cbc, solver
from kepsolve.packing.column_source import MAX_BLEND
from kepsolve.packing.listed import ListedColumns
from kepsolve.packing.program import Row
from kepsolve.packing.subproblem import SolveState, Subproblem
from kepsolve.rejection.rkep import Rejection
from kepsolve.support.clock import OutOfTime

TIEBREAK_NODES = 10_000
"""The tiebreak needs no proof. Where it is a second solve, CBC gets so many nodes for it."""


class RowGeneration(LazyRows):
    name = "row generation"

    def __init__(self, context: SearchContext, source: ListedColumns, tiebreak: bool) -> None:
        super().__init__(context, source)
        self._listed, self._tiebreak = source, self.internal.of(source.columns) if tiebreak else None

    def master(self, subproblem: Subproblem, state: SolveState) -> Plan | None:
        """Numbers that are too large for CBC go to our own search. The tiebreak is then a second solve."""
        program, tiebreak, clock = self._listed.program(subproblem), self._tiebreak, state.clock
        best = state.relaxation(subproblem)
        if not cbc.is_reliable(program):
            solver.maximise(program, best)
            plan = best.plan
        else:
            is_blended = int(abs(program.objective).max(initial=0)) * self.most_internal <= MAX_BLEND
            found = cbc.solve(
                program, clock, tiebreak=tiebreak if is_blended else None, most=self.most_internal
            )
            state.update_bound(found.bound)
            plan = None if found.chosen is None else program.columns.plan(found.chosen)
            tiebreak = None if is_blended else tiebreak
        if plan is None or tiebreak is None:
            return plan
        held = program.adding(Row.dense(program.objective, subproblem.objective.total(plan)))
        second = cbc.search(
            held.with_objective(tiebreak), clock, above=self.internal.total(plan), nodes=TIEBREAK_NODES
        )
        return plan if second is None else program.columns.plan(second)

    def to_cut(self, rejection: Rejection) -> list[Rejection]:
        return [rejection]

    def solve(self, state: SolveState) -> None:
        """As in the paper, go on until the master's plan is accepted, even if the bound is met before."""
        while self.step(state):
            pass
        if not state.is_solved:
            raise OutOfTime
