"""Planned beside expected transplants, for the sets that have the rule ``failure``."""

from collections.abc import Sequence
from statistics import fmean

import pyarrow as pa

from ...studies.solves.sets import InstanceSet
from ..document import Record, Table
from .levels import truthful_plans

TITLE = "Planned and expected transplants"
CAPTION = (
    "Means over the instances that every mechanism of the set has finished with a plan, when all agents are "
    "truthful. Expected transplants are those that take place on average, if arcs fail as the set's rule "
    "failure says and no plan is repaired."
)


def expected_table(sets: Sequence[InstanceSet], rows: pa.Table) -> list[Table]:
    records: list[Record] = []
    lines = []
    for origin in (origin for origin in sets if origin.rules.failure is not None):
        for mechanism, plans in truthful_plans(origin.name, rows, ["transplants", "expected"]).items():
            planned, expected = (fmean(plan[key] for plan in plans) for key in ("transplants", "expected"))
            labels: Record = {"set": origin.name, "mechanism": mechanism, "instances": len(plans)}
            records.append({**labels, "planned": planned, "expected": expected})
            lines.append([origin.name, mechanism, str(len(plans)), f"{planned:,.2f}", f"{expected:,.2f}"])
    return [Table("expected", TITLE, CAPTION, list(records[0]), lines, 2, records)] if records else []
