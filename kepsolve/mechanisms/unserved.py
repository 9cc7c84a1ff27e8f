"""Why a mechanism cannot serve the required recipients."""

import contextlib

from kepsolve.exchanges.columns import covered
from kepsolve.mechanisms.engine import Admitted
from kepsolve.model.results import Cause, Unserved
from kepsolve.packing.goals import Goal, Record
from kepsolve.packing.space import Space
from kepsolve.support.clock import OutOfTime


def explain(engine: Admitted) -> tuple[Unserved, ...]:
    """The recipients left out by a plan that serves the most. Without them, the rest can be served."""
    problem, incumbent = engine.problem, engine.incumbent
    served, space = covered(incumbent.plan or (), problem.graph.size), problem.space()
    mechanism: Cause = "maxint" if incumbent.mechanism == "maxint" else "rejection-proofness"

    def can(plans: Admitted | Space, recipients: list[int]) -> bool:
        record = Record(
            Goal(problem.serving(recipients)), incumbent.clock, len(recipients) - 1, len(recipients)
        )
        plans.improve(record)
        return record.plan is not None

    def why(v: int) -> tuple[Cause, bool]:
        if not can(space, [v]):
            return "pool", True
        if not can(engine, [v]):
            return mechanism, True
        return (mechanism if can(space, [v, *(u for u in problem.required if served[u])]) else "pool"), False

    causes: dict[int, tuple[Cause, bool]] = {
        v: ("time_limit", False) for v in problem.required if not served[v]
    }
    with contextlib.suppress(OutOfTime):
        for v in causes:
            causes[v] = why(v)
    return tuple(Unserved(problem.pool.ids[v], *cause) for v, cause in causes.items())
