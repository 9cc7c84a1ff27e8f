"""The models that heuristics work on: the complete one or, with too many exchanges, random samples."""

from kepsolve.exchanges.columns import Columns, Plan, covered
from kepsolve.exchanges.linear import LinearExpression
from kepsolve.mechanisms.maxrp.context import SearchContext
from kepsolve.mechanisms.maxrp.model import SearchModel
from kepsolve.mechanisms.maxrp.separators import CutGenerator
from kepsolve.packing import routes
from kepsolve.packing.subproblem import SolveState
from kepsolve.support.clock import Clock


class ModelSource:
    """Each model comes with its cuts. It is made anew for an expression that its presolve did not compare.

    Attributes:
        wanted: Internal exchanges that agents have rejected for, which later samples include.
        sample_work: The work done on the present sample.
    """

    def __init__(self, context: SearchContext, columns: Columns) -> None:
        self.context, self._columns = context, columns
        self.wanted: Plan = ()
        self.sample_work, self._share = 0.0, 0.5
        self._expressions: tuple[LinearExpression, ...] = tuple(context.problem.levels)
        self._cuts: CutGenerator | None = None

    def current(self, state: SolveState, *, anew: bool = False) -> CutGenerator:
        """With ``anew``, a sample is replaced."""
        context, is_sampled = self.context, self.context.strategy.is_sampled
        new = [e for e in state.subproblem.expressions if e not in self._expressions and not e.is_by_vertex]
        is_stale = is_sampled and (anew or self.sample_work > context.parameters.scheduler.sample_work)
        if self._cuts is None or new or is_stale:
            self._expressions, self.sample_work = (*self._expressions, *new), 0.0
            columns = self._sample(state.plan or state.hint, state.clock) if is_sampled else self._columns
            model = SearchModel(context.problem, columns, self._expressions, is_complete=not is_sampled)
            self._cuts = CutGenerator(context, model)
        return self._cuts

    def _internal(self, clock: Clock, most: int) -> list[Columns]:
        problem = self.context.problem
        listed = [problem.internal(agent, clock).listed for agent in problem.agents]
        whole = [columns[~columns.is_link] for columns in listed if columns is not None]
        alone = [path for agent in problem.agents for path in problem.alone(agent).plan]
        few = [columns for columns in whole if len(columns) * len(listed) <= most]
        return [*few, problem.graph.tabulate([*alone, *self.wanted[-most // 10 :]])]

    def _sample(self, plan: Plan, clock: Clock) -> Columns:
        """The plan, the internal exchanges, and all exchanges among a random part of the pool."""
        problem, rng, most = (
            self.context.problem,
            self.context.rng,
            self.context.parameters.scheduler.sample_columns,
        )
        size = problem.graph.size
        while True:
            part = ~covered(plan, size) & (rng.random(size) < self._share)
            part |= covered([path for path in plan if rng.random() < self._share], size)
            if (columns := routes.whole(problem.scope.within(part), clock, most)) is not None:
                self._share = min(1, self._share * 1.1)
                return Columns.join([problem.graph.tabulate(plan), *self._internal(clock, most), columns])
            self._share *= 0.75
