"""What a worker does with a job. It keeps the model and the searches of its latest problem between jobs."""

import math
import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

from kepsolve.errors import KepsolveError
from kepsolve.mechanisms.incumbent import Incumbent
from kepsolve.mechanisms.maxrp.jobs import Job, Outcome, TreeOrder, Unpacker
from kepsolve.mechanisms.maxrp.model import SearchModel
from kepsolve.mechanisms.maxrp.separators import CutGenerator
from kepsolve.mechanisms.maxrp.solver import Solver
from kepsolve.mechanisms.maxrp.tree.node import NodeSolver
from kepsolve.mechanisms.maxrp.tree.parts import model_digest
from kepsolve.mechanisms.maxrp.tree_worker import TreeWorker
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
        self._cuts: dict[int | None, CutGenerator] = {}
        self._trees: dict[bool, tuple[object, TreeWorker]] = {}
        """For the main tree and for that of the relaxation: the question, and who works on it."""

    def run(self, job: Job) -> Outcome:
        self._known.load(job.pickles)
        started, self._context.statistics = time.process_time(), Statistics()
        try:
            outcome = (
                self._tree_worker(job, job.tree).run(job.tree, job.seconds)
                if job.tree
                else self._on_its_own(job)
            )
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

    def _tree_worker(self, job: Job, order: TreeOrder) -> TreeWorker:
        """The main tree's serves all its targets. The relaxation asks a new question at each."""
        is_main = order.agent is None
        question = job.subproblem, order.agent, None if is_main else order.target
        if is_main not in self._trees or self._trees[is_main][0] != question:
            state = self._new_state(job, order.value)
            model = self._model(order, state)
            if order.agent not in self._cuts:
                self._cuts[order.agent] = CutGenerator(self._context, model, order.agent)
            nodes = NodeSolver(self._context, self._cuts[order.agent], state, model.usable(state).places)
            self._trees[is_main] = question, TreeWorker(nodes)
        return self._trees[is_main][1]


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
