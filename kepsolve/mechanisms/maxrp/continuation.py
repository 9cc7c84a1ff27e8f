"""A subproblem's record in a checkpoint: its plan, its bound, and the open nodes of its trees."""

from collections.abc import Callable
from dataclasses import asdict
from typing import Any

from kepsolve.exchanges.columns import Path
from kepsolve.mechanisms.checking import checked
from kepsolve.mechanisms.checkpoint import Checkpoint, Record
from kepsolve.mechanisms.digests import subproblem_digest
from kepsolve.mechanisms.maxrp.context import SearchContext
from kepsolve.packing.subproblem import SolveState
from kepsolve.rejection.rkep import is_rejection_proof

Trees = list[dict[str, Any]]


def take_up(
    checkpoint: Checkpoint, context: SearchContext, state: SolveState, trees: Callable[[], Trees | None]
) -> Trees:
    """Give the state its stored plan and bound, and return its stored trees.

    From then on the checkpoint follows the state, and what ``trees`` gives once the search has any.
    """
    if (key := subproblem_digest(context.problem, state.subproblem)) is None:
        return []
    stored: Trees = []
    subproblem = state.subproblem
    if record := checkpoint.record(key):
        with context.log.running("checkpoint", "checkpoint"):
            _restore(record, context, state)
        stored = record["trees"]

    def progress() -> Record:
        has_advanced = state.subproblem is not subproblem  # The incumbent's plan is then optimal here.
        bound = subproblem.objective.total(state.plan or ()) if has_advanced else state.bound
        current = [] if has_advanced or state.is_solved else trees()
        plan = state.plan and [[[*map(int, numbers)] for numbers in path] for path in state.plan]
        return {
            "plan": plan,
            "bound": float(bound),
            "statistics": asdict(context.statistics),
            "trees": stored if current is None else current,
        }

    checkpoint.follow(key, progress)
    return stored


def _restore(record: Record, context: SearchContext, state: SolveState) -> None:
    """The plan is checked like any other."""
    if record["plan"] is not None:
        problem, clock = context.problem, state.clock.extended(0.5)
        plan = tuple(Path(tuple(vertices), tuple(arcs)) for vertices, arcs in record["plan"])
        checked(problem, "maxrp", plan)
        if is_rejection_proof(problem, plan, clock) and context.blocking.is_unblocked(plan, clock):
            state.add_solution(plan)
    vars(context.statistics).update(record["statistics"])
    state.update_bound(record["bound"])
