"""What a primal heuristic provides."""

from typing import Protocol

from kepsolve.exchanges.columns import Plan, covered
from kepsolve.exchanges.linear import LinearExpression
from kepsolve.mechanisms.maxrp.context import SearchContext
from kepsolve.mechanisms.maxrp.heuristics.sampling import ModelSource
from kepsolve.packing.subproblem import SolveState, Subproblem, residual


class Heuristic(Protocol):
    """Subclass it, give it a ``name``, and write `attempt`. One instance lasts for a whole solve.

    Attributes:
        name: As the log shows it.
        is_safe: Whether its plans are proven rejection-proof. If not, agents reject them until they are.
        context: The problem, the parameters and the random generator. Add what an attempt costs, roughly in
            seconds, to ``context.effort.work``, since turns are shared out by that.
        models: ``models.current(state).model`` has the exchanges to choose from.
    """

    name: str
    is_safe: bool = False
    context: SearchContext
    models: ModelSource

    def __init__(self, context: SearchContext, models: ModelSource) -> None:
        self.context, self.models = context, models

    def attempt(self, state: SolveState) -> Plan | None:
        """One short try at a plan for ``state.subproblem``: any disjoint exchanges, or None.

        The plan is dropped if it is no better than the state's, or breaks one of the subproblem's rows.
        """

    def is_ready(self, state: SolveState) -> bool:
        """Whether it has anything to try."""
        return True

    def goes_first(self) -> bool:
        """Whether the heuristics after it in the list wait for it, if it is ready."""
        return False

    def filling(self, plan: Plan, state: SolveState, objective: LinearExpression, grain: int = 1) -> Plan:
        """Exchanges among the vertices that the plan leaves, from a dive within the side constraints."""
        rest = Subproblem(objective, constraints=residual(state.subproblem.constraints, plan))
        dive = SolveState(rest, state.clock, objective.least - grain)
        self.context.source().within(~covered(plan, self.context.problem.graph.size)).round(dive, grain)
        return dive.plan or ()
