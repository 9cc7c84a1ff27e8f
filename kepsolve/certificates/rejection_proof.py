"""Refutations for ``maxrp``: the solver's own cuts, propagation and branching, written down as used."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from kepsolve.certificates.refutation import FIXED_SHARE, PARAMETERS, Implied, PlanExists, Refutation
from kepsolve.certificates.steps import Derived, vertex_sets
from kepsolve.checker.claims import Question
from kepsolve.checker.listing import NONE
from kepsolve.checker.program import SHARED, Program
from kepsolve.errors import KepsolveError
from kepsolve.exchanges.columns import Columns, Plan
from kepsolve.exchanges.graph import Graph
from kepsolve.exchanges.linear import LinearExpression, UpperBound
from kepsolve.mechanisms.log import Progress, SolverLog
from kepsolve.mechanisms.maxrp.context import SearchContext
from kepsolve.mechanisms.maxrp.lp.node_lp import NodeLp, Origin
from kepsolve.mechanisms.maxrp.model import SearchModel
from kepsolve.mechanisms.maxrp.scheduler import Task, interleave
from kepsolve.mechanisms.maxrp.separators import CutGenerator
from kepsolve.mechanisms.maxrp.tree.branching import Brancher
from kepsolve.mechanisms.maxrp.tree.node import NodeSolver
from kepsolve.model.results import Statistics
from kepsolve.packing.subproblem import SolveState, Subproblem
from kepsolve.problem import Problem
from kepsolve.rejection.blocking import Blocking
from kepsolve.support.arrays import Ints
from kepsolve.support.clock import Clock


@dataclass(eq=False)
class _Listed(LinearExpression):
    """Coefficients that are given for the model's columns, and for no others."""

    graph: Graph
    values: Ints
    unit: float = 1.0

    def of(self, columns: Columns) -> Ints:
        return self.values

    def add_upper_bound(self, bound: UpperBound, factor: float) -> None:
        raise KepsolveError("internal error: a certificate's exchanges are never priced")


class Engine:
    """The solver's model, with the checker's exchanges as its columns. All trees share it."""

    def __init__(self, problem: Problem, program: Program, exchanges: Ints) -> None:
        self.problem, self.program, self.exchanges = problem, program, exchanges
        log = SolverLog("certificate", lambda: Progress("", None, 0))
        self.context = SearchContext(
            problem, PARAMETERS, log, Statistics(), problem.source, 0, Blocking(problem), lambda plan: None
        )
        self._cuts: dict[int | None, CutGenerator] = {}

    @cached_property
    def model(self) -> SearchModel:
        graph, program, exchanges = self.problem.graph, self.program, self.exchanges
        arrays = (
            np.ascontiguousarray(each[:, exchanges].T, np.int32) for each in (program.vertices, program.arcs)
        )
        rows = [_Listed(graph, row[exchanges]) for row in program.rows]
        model = SearchModel(self.problem, graph.columns(*arrays), rows, is_complete=True)
        if len(model.columns) != len(exchanges):
            raise KepsolveError(
                "internal error: the solver's presolve drops an exchange that the checker keeps"
            )
        return model

    @cached_property
    def pay_factor(self) -> Ints:
        """By vertex, how many of the solver's steps make one unit of its owner's value in the checker."""
        worth, owner = self.program.worth[:, self.exchanges].T, self.program.owner
        factor = np.ones(len(self.problem.agents), dtype=np.int64)
        factor[owner[self.model.table.vertices[worth > 0]]] = (
            self.model.table.pay[worth > 0] // worth[worth > 0]
        )
        by_vertex: Ints = factor[owner[:-1]]
        return by_vertex

    def cuts(self, only: int | None) -> CutGenerator:
        if only not in self._cuts:
            self._cuts[only] = CutGenerator(self.context, self.model, only)
        return self._cuts[only]


class _NoPlans(SolveState):
    """The refutation sees for itself when an LP ends at an accepted plan."""

    def add_solution(self, plan: Plan, value: int | None = None) -> None:
        pass


class _RecordingNodes(NodeSolver):
    def __init__(self, refutation: "RejectionProofRefutation") -> None:
        engine, self.refutation = refutation.engine, refutation
        objective = _Listed(engine.problem.graph, refutation.values, refutation.unit)
        state = _NoPlans(Subproblem(objective), refutation.clock, refutation.target - 1)
        super().__init__(
            engine.context, engine.cuts(refutation.only), state, np.arange(len(refutation.values))
        )

    def cutoff(self, target: int) -> float:
        return self.refutation.cutoff

    def fix(self, lp: NodeLp, target: int) -> None:
        self.refutation.fix(lp, FIXED_SHARE)

    def propagate(self, lp: NodeLp) -> None:
        before = np.count_nonzero(lp.free)
        super().propagate(lp)
        if np.count_nonzero(lp.free) < before:
            self.refutation.steps.write("propagate")


class RejectionProofRefutation(Refutation):
    """With ``only``, it uses the cuts of that agent alone. Then `PlanExists` says nothing of the question."""

    def __init__(
        self, engine: Engine, question: Question, implied: Sequence[Implied], clock: Clock, only: int | None
    ) -> None:
        super().__init__(engine.program, question, implied, clock)
        self.engine, self.only = engine, only
        self._derived: dict[int, tuple[Origin, Derived]] = {}

    def root(self) -> NodeLp:
        self._nodes, self.pay_factor = _RecordingNodes(self), self.engine.pay_factor
        return self._nodes.root

    def brancher(self) -> Brancher:
        return Brancher(self._nodes.table, PARAMETERS.tree, self.only)

    def relax(self, lp: NodeLp, *, is_root: bool) -> None:
        p = PARAMETERS.tree
        self._nodes.solve(lp, self.target, p.first_rounds + p.root_rounds if is_root else p.node_rounds)

    def rounding_rounds(self, lp: NodeLp, *, is_root: bool) -> int:
        """They pay only where no cut of an agent binds, so that the LP is that of a packing program."""
        duals = lp.duals[len(lp.vertices) :].tolist()
        is_packing = not any(
            isinstance(row, Origin) and y > 0 for row, y in zip(lp.origins, duals, strict=True)
        )
        return super().rounding_rounds(lp, is_root=is_root) * is_packing

    def derived(self, origin: Origin | Derived) -> Derived:
        if isinstance(origin, Derived):
            return origin
        if id(origin) not in self._derived:
            if len(self._derived) > 2 * len(written := self.steps.numbers) + 1000:
                self._derived = {key: both for key, both in self._derived.items() if both[1] in written}
            self._derived[id(origin)] = origin, self._cut(origin)  # Holding the origin keeps its id taken.
        return self._derived[id(origin)][1]

    def _cut(self, origin: Origin) -> Derived:
        vertices, exchanges = self.vertices[origin.members], self.question.exchanges[origin.members]
        thresholds = origin.thresholds[vertices != NONE].astype(np.int64) // self.pay_factor[vertices[0, 0]]
        rest = int(self.program.worth[0, exchanges].sum() - thresholds.sum())
        return Derived(["cuts", vertex_sets(self.program, exchanges), thresholds.tolist()], rest, rest, rest)


def refuted(engine: Engine, question: Question, implied: Sequence[Implied], clock: Clock) -> list[str]:
    """The lines of the first tree to end. Raises PlanExists or OutOfTime.

    Where one agent rejects every such plan, a tree that cuts and branches for it alone is far smaller. So
    if the tree for all agents takes long, those of single agents get half of the work, one after another.
    """
    p, trees = PARAMETERS.tree, list[Refutation]()

    def search(only: int | None) -> Iterator[None]:
        tree = RejectionProofRefutation(engine, question, implied, clock, only)
        yield from tree.search()
        trees.append(tree)

    def single_agents() -> Iterator[None]:
        effort, patience = engine.context.effort, p.single_agent_head_start
        while agents:
            for agent in list(agents):
                until = effort.work + patience
                try:
                    for _ in search(agent):
                        if effort.work > until:
                            break
                        yield
                except PlanExists:
                    agents.remove(agent)
                if trees:
                    return
            patience *= 2
        yield  # It is no longer ready, so the other search goes on alone.

    agents = sorted(set(engine.program.agent[question.exchanges].tolist()) - {SHARED})
    aside = Task(single_agents(), p.single_agent_head_start, is_ready=lambda: bool(agents) and is_shared)
    is_shared = len(agents) > 1
    for _ in interleave([Task(search(None)), aside], lambda: engine.context.effort.work):
        pass
    return trees[0].steps.lines
