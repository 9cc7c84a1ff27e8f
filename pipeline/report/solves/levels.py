"""What each mechanism reaches in every ranked objective. The ratios tell only of the first."""

from collections.abc import Sequence
from statistics import fmean
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from ...studies.solves.sets import InstanceSet
from ..document import Record, Table

CAPTION = (
    "Means over the instances that every mechanism of the set has finished with a plan, when all agents are "
    "truthful. The objectives are in the order of their rank. "
    "A set's tie-break acts on the mechanisms of ties_for."
)


def levels_table(sets: Sequence[InstanceSet], rows: pa.Table) -> list[Table]:
    ranked = [origin for origin in sets if len(origin.rules.objectives) > 1]
    records = [record for origin in ranked for record in _records(origin.name, rows)]
    lines: dict[tuple[str, ...], list[str]] = {}
    mechanisms = list(dict.fromkeys(str(record["mechanism"]) for record in records))
    for record in records:
        labels = tuple(str(record[key]) for key in ("set", "objective", "instances"))
        cells = lines.setdefault(labels, [""] * len(mechanisms))
        cells[mechanisms.index(str(record["mechanism"]))] = f"{record['mean']:,.2f}"
    headings = ["set", "objective", "instances", *mechanisms]
    table = [[*labels, *cells] for labels, cells in lines.items()]
    return (
        [Table("objectives", "Each ranked objective", CAPTION, headings, table, 2, records)] if table else []
    )


def truthful_plans(name: str, rows: pa.Table, columns: Sequence[str]) -> dict[str, list[dict[str, Any]]]:
    """Each mechanism's rows of a set, on the instances that all its mechanisms have finished with a plan."""
    own = rows.filter((pc.field("set") == name) & (pc.field("strategy") == "none") & ~pc.field("timed"))
    plans: dict[str, dict[str, Any]] = {}
    for row in own.select(["mechanism", "instance", "status", *columns]).to_pylist():
        if row["status"] in ("optimal", "feasible"):
            plans.setdefault(row["mechanism"], {})[row["instance"]] = row
    common = sorted(set.intersection(*map(set, plans.values()))) if plans else []
    return {key: [found[instance] for instance in common] for key, found in plans.items() if common}


def _records(name: str, rows: pa.Table) -> list[Record]:
    return [
        {
            "set": name,
            "objective": levels[0]["name"],
            "instances": len(plans),
            "mechanism": mechanism,
            "mean": fmean(level["value"] for level in levels),
        }
        for mechanism, plans in truthful_plans(name, rows, ["objectives"]).items()
        for levels in zip(*(plan["objectives"] for plan in plans), strict=True)
    ]
