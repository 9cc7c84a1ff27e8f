"""The columns of a solve's row, beside those that every row has (``pipeline.store.rows.COMMON``)."""

import pyarrow as pa

from kepsolve.model.results import Result

from ..kind import OBJECTIVES, Row

COLUMNS = pa.schema(
    [
        # The instance.
        ("family", pa.string()),
        ("profile", pa.string()),
        ("split", pa.string()),
        ("instance", pa.string()),
        ("sizes", pa.list_(pa.int32())),
        ("ndds", pa.int32()),
        ("max_cycle", pa.int32()),
        ("max_chain", pa.int32()),
        ("agent_value", pa.string()),
        ("social_value", pa.string()),
        ("shared_chains", pa.bool_()),
        ("rules", pa.string()),  # All of them, as JSON.
        # The task. ``algorithm`` is null where the choice was left open.
        ("mechanism", pa.string()),
        ("keywords", pa.string()),  # Those of a user's mechanism, as JSON.
        ("algorithm", pa.string()),
        ("tiebreak", pa.bool_()),
        ("ties", pa.string()),
        ("strategy", pa.string()),
        ("focal", pa.int32()),  # A position in the lists by agent; null unless one agent is strategic.
        ("timed", pa.bool_()),
        # A task that examines the plan of another. Its ``strategy`` is null.
        ("solve", pa.string()),  # The key of that other task.
        ("metric", pa.string()),  # A user's metric, whose figure is in ``value``.
        ("certificate", pa.string()),  # checked, failed, unchecked or not_covered.
        # What takes place in the end. Null if there is no plan.
        ("value", pa.float64()),
        ("bound", pa.float64()),
        ("objectives", OBJECTIVES),
        ("unserved", pa.list_(pa.string())),  # Required recipients whom the mechanism gives no transplant.
        ("rejection_proof", pa.bool_()),  # Null in a game, and where it is not established.
        ("coalition_proof", pa.bool_()),  # Likewise, and null where max_coalition is 1.
        ("transplants", pa.int32()),
        ("expected", pa.float64()),  # Null without the rule failure, as is the list by agent.
        ("agent_names", pa.list_(pa.string())),
        ("agent_values", pa.list_(pa.float64())),
        ("agent_transplants", pa.list_(pa.int32())),
        ("agent_expected", pa.list_(pa.float64())),
        ("plan", pa.list_(pa.struct([("kind", pa.string()), ("vertices", pa.list_(pa.string()))]))),
        ("donors", pa.list_(pa.list_(pa.string()))),  # By exchange. Null if the pool names no donors.
        # The work. Only timed tasks share none of it with the other tasks of their instance.
        ("algorithm_used", pa.string()),
        ("seconds", pa.float64()),
        ("master_seconds", pa.float64()),
        ("separation_seconds", pa.float64()),
        ("iterations", pa.int64()),
        ("constraints", pa.int64()),
    ]
)

PROVEN = ("optimal", "infeasible")
"""The statuses of a solve that ended with a proof."""
WITH_PLAN = ("optimal", "feasible")
"""Those of a solve that ended with its final plan."""
CLAIM = ("status", "plan", "donors", "objectives")
"""The columns that tell one answer of a solve from another."""
STATISTICS = ("algorithm_used", "iterations", "constraints", "master_seconds", "separation_seconds")
OTHER_FIELDS = ("rejection_proof", "coalition_proof", "seconds")
"""With those above, the columns from which a solve's `Result` is made again."""


def outcome(result: Result, agents: tuple[str, ...]) -> Row:
    """The columns that come from a result."""
    work, unserved = result.statistics, result.unserved
    return {
        # An audit that the time cut short without a verdict is worth another try, like an unfinished solve.
        "status": "time_limit"
        if result.unchecked_coalitions and result.coalition_proof is None
        else result.status,
        "unserved": [each.recipient for each in unserved],
        **(_plan(result, agents) if result.has_plan and not result.is_fallback else _why_no_plan(result)),
        "algorithm_used": work.algorithm,
        "master_seconds": float(work.master_seconds),
        "separation_seconds": float(work.separation_seconds),
        "iterations": int(work.iterations),
        "constraints": int(work.constraints),
    }


def _why_no_plan(result: Result) -> Row:
    if result.no_plan_found or result.is_fallback:
        return {
            "cause": "no unblocked plan found" if result.is_fallback else "no plan found",
            "bound": float(result.bound),
        }
    return {"cause": str(result.conflict or "; ".join(map(str, result.unserved)))}


def _plan(result: Result, agents: tuple[str, ...]) -> Row:
    return {
        "value": float(result.value),
        "bound": float(result.bound),
        "objectives": [
            {"name": o.name, "value": float(o.value), "bound": float(o.bound)} for o in result.objectives
        ],
        "rejection_proof": result.rejection_proof,
        "coalition_proof": result.coalition_proof,
        "transplants": int(result.transplants),
        "agent_names": list(agents),
        "agent_values": [float(result.agents[name].value) for name in agents],
        "agent_transplants": [int(result.agents[name].transplants) for name in agents],
        "expected": result.expected,
        "agent_expected": None if result.expected is None else [result.agents[a].expected for a in agents],
        "plan": [{"kind": e.kind, "vertices": list(e.vertices)} for e in result.solution],
        "donors": [e.donors for e in result.solution] if any(e.donors for e in result.solution) else None,
    }
