"""The columns of a solve's row, beside those that every row has (``pipeline.store.rows.COMMON``)."""

import pyarrow as pa

from kepsolve.model.results import Result

from ..kind import Row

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
        # The task. ``algorithm`` is null where the choice was left open.
        ("mechanism", pa.string()),
        ("algorithm", pa.string()),
        ("tiebreak", pa.bool_()),
        ("strategy", pa.string()),
        ("focal", pa.int32()),  # A position in the lists by agent; null unless one agent is strategic.
        ("timed", pa.bool_()),
        # What takes place in the end. Null if the task failed, or was killed before its first plan.
        ("value", pa.float64()),
        ("bound", pa.float64()),
        ("transplants", pa.int32()),
        ("agent_names", pa.list_(pa.string())),
        ("agent_values", pa.list_(pa.float64())),
        ("agent_transplants", pa.list_(pa.int32())),
        ("plan", pa.list_(pa.struct([("kind", pa.string()), ("vertices", pa.list_(pa.string()))]))),
        # The work. Only timed tasks share none of it with the other tasks of their instance.
        ("algorithm_used", pa.string()),
        ("seconds", pa.float64()),
        ("master_seconds", pa.float64()),
        ("separation_seconds", pa.float64()),
        ("iterations", pa.int64()),
        ("constraints", pa.int64()),
    ]
)


def outcome(result: Result, agents: tuple[str, ...]) -> Row:
    """The columns that come from a result."""
    work = result.statistics
    return {
        "status": result.status,
        "value": float(result.value),
        "bound": float(result.bound),
        "transplants": int(result.transplants),
        "agent_names": list(agents),
        "agent_values": [float(result.agents[name].value) for name in agents],
        "agent_transplants": [int(result.agents[name].transplants) for name in agents],
        "plan": [{"kind": e.kind, "vertices": list(e.vertices)} for e in result.solution],
        "algorithm_used": work.algorithm,
        "master_seconds": float(work.master_seconds),
        "separation_seconds": float(work.separation_seconds),
        "iterations": int(work.iterations),
        "constraints": int(work.constraints),
    }
