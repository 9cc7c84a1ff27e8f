"""What a worker does with a job. It keeps the model and the searches of its latest problem between jobs."""

import math
import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

from kepsolve.errors import KepsolveError
from kepsolve.mechanisms.incumbent import Incumbent
from kepsolve.mechanisms.maxrp.jobs import Job, Outcome, Subtrees, TreeOrder, Unpacker
from kepsolve.mechanisms.maxrp.model import SearchModel
from kepsolve.mechanisms.maxrp.separators import CutGenerator
from kepsolve.mechanisms.maxrp.solver import Solver
from kepsolve.mechanisms.maxrp.tree.branching import Brancher
from kepsolve.mechanisms.maxrp.tree.node import NodeSolver
from kepsolve.mechanisms.maxrp.tree.parts import model_digest
from kepsolve.mechanisms.maxrp.tree.search import Tree
from kepsolve.model.results import Statistics
from kepsolve.packing.subproblem import SolveState
from kepsolve.support.clock import NO_LIMIT, Clock, OutOfTime


class Worker:
    """One process's share in one solve."""

    def __init__(self, job: Job) -> None:
        self._known, self._number = Unpacker(), job.number
        self._known.load(job.pickles)
        problem, method = self._known.objects[0]
        incumbent = Incumbent(problem, method.mechanism, NO_LIMIT)
        self._solver = Solver(problem, replace(method, seed=method.seed + job.number), incumbent)
        self._context = self._solver.context
        self._search: tuple[int, SolveState, Iterator[object]] | None = None
        self._models: dict[int, SearchModel] = {}
        self._cuts: dict[tuple[int, int | None], CutGenerator] = {}
        self._nodes: dict[bool, tuple[object, NodeSolver]] = {}
        """For the main tree and for that of the relaxation: the question, and the solver of its nodes."""

    def run(self, job: Job) -> Outcome:
        self._known.load(job.pickles)
        started, self._context.statistics = time.process_time(), Statistics()
        try:
            outcome = self._on_its_own(job) if job.tree is None else self._on_a_tree(job, job.tree)
        except OutOfTime:
            outcome = Outcome(None, job.value, math.inf)
        return replace(outcome, cpu_seconds=time.process_time() - started)

    def _new_state(self, job: Job, value: int) -> SolveState:
        (subproblem,) = self._known.objects[job.subproblem]
        return SolveState(subproblem, Clock.after(job.time_left), value)

    def _on_its_own(self, job: Job) -> Outcome:
        """Go on with a search that has this worker's seed, until it finds a plan or the time is up."""
        if self._search is None or self._search[0] != job.subproblem:
            state = self._new_state(job, job.value - (job.plan is not None))
            strategy = self._context.strategy = self._solver.strategy(state, self._number)
            if strategy.proof == "branch-and-cut" and not strategy.is_large:  # The solve shares its proof.
                strategy = replace(strategy, head_start=-math.inf)
            self._search = job.subproblem, state, self._solver.steps(state, strategy)
        _, state, steps = self._search
        state.hint = job.hint
        if job.plan is not None:
            state.add_solution(job.plan)
        state.update_bound(job.bound)
        before, until = state.plan, time.monotonic() + job.seconds
        with suppress(OutOfTime):
            for _ in () if state.is_solved else steps:
                if state.is_solved or state.plan is not before or time.monotonic() >= until:
                    break
        return Outcome(state.plan, state.value, state.bound)

    def _model(self, order: TreeOrder, state: SolveState) -> SearchModel:
        if order.expressions not in self._models:
            expressions, search = self._known.objects[order.expressions], self._solver.search
            self._context.strategy = self._solver.strategy(state, self._number)
            model = search.models.current(state).model
            if model.expressions != expressions:  # This worker has missed some subproblems.
                model = SearchModel(model.problem, search.columns, expressions, is_complete=True)
            if model_digest(model) != order.model_digest:
                raise KepsolveError("its model differs from the solve's. Is it the same kepsolve?")
            self._models, self._cuts = {order.expressions: model}, {}
        return self._models[order.expressions]

    def _node_solver(self, job: Job, order: TreeOrder) -> NodeSolver:
        question, is_main = (job.subproblem, order.agent, order.target), order.agent is None
        if is_main not in self._nodes or self._nodes[is_main][0] != question:
            state = self._new_state(job, order.target - 1)
            model = self._model(order, state)
            if (key := (order.expressions, order.agent)) not in self._cuts:
                self._cuts[key] = CutGenerator(self._context, model, order.agent)
            nodes = NodeSolver(self._context, self._cuts[key], state, model.usable(state).places)
            self._nodes[is_main] = question, nodes
        return self._nodes[is_main][1]

    def _on_a_tree(self, job: Job, order: TreeOrder) -> Outcome:
        """Search depth first, which leaves few nodes to send back."""
        parameters, given = self._context.parameters, order.subtrees
        nodes = self._node_solver(job, order)
        state, known = nodes.state, {*nodes.pool.larger(), *given.deviations}
        nodes.pool.remember(set(given.deviations).difference(nodes.pool.larger()))
        brancher = Brancher(nodes.table, parameters.tree, order.agent)
        brancher.history.update((key, [*cost]) for key, cost in given.pseudo_costs.items())
        if not nodes.root.is_solved and not all(part.warm for part in given.parts):
            nodes.solve(nodes.root, order.target, parameters.tree.first_rounds)
        tree, before = Tree(nodes, brancher, order.target, given.parts), state.value
        until, state.bound = time.monotonic() + job.seconds, math.inf  # Its bound speaks of one job alone.
        with suppress(OutOfTime):
            for _ in tree.steps(depth_first=True):
                if state.value > before or time.monotonic() >= until:
                    break
        left = Subtrees(
            tree.parts(parameters.parallel.lp_bytes),
            [new for new in nodes.pool.larger() if new not in known][-parameters.parallel.new_deviations :],
            {key: cost for key, cost in brancher.history.items() if cost != given.pseudo_costs.get(key)},
        )
        return Outcome(state.plan, state.value, math.inf, self._context.statistics, left=left)


_LATEST: dict[str, Worker] = {}


def run(job: Job, latest: dict[str, Worker] = _LATEST) -> Outcome | None:
    """None if this process does not know the job's problem, which then has to be sent."""
    if (worker := latest.pop(job.key, None)) is None:
        if not job.pickles[0]:
            return None
        latest.clear()
        worker = Worker(job)
    outcome = worker.run(job)
    latest[job.key] = worker  # Only now, since an error may have left it in any state.
    return outcome
