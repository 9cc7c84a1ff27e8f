"""Result rows: the columns that all kinds of study share, and reading them from a run folder."""

import json
import math
from collections.abc import Iterable
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc

from kepsolve.errors import InputError
from kepsolve.model.rules import FIRST_RULES

from ..files import DamagedFileError, read_table

FORMAT = 3
FORMAT_KEY = b"kepsolve.results"

# The format that brought each column. The others have been there from the first.
SINCE = {
    **dict.fromkeys(("rules", "objectives", "unserved", "ties", "rejection_proof"), 2),
    **dict.fromkeys(("inputs", "expected", "agent_expected", "coalition_proof"), 3),
    **dict.fromkeys(("keywords", "donors", "solve", "metric", "certificate", "alone"), 3),
}

# Where rows lie in a run folder. Those of the second place come back if the study has their tasks again.
RESULTS, SUPERSEDED, RETRIED = "results", "superseded", "superseded/retried"

# From the best outcome to the worst. A plan of the user's own mechanism is feasible, and no more is proven.
# A task that only examines the plan of another is done.
STATUSES = ("optimal", "feasible", "done", "infeasible", "time_limit", "failed")

COMMON = pa.schema(
    [
        ("task", pa.string()),  # The task's key.
        ("set", pa.string()),
        ("inputs", pa.string()),  # Digests of its pool, rules and code: see ``Task.inputs``.
        ("status", pa.string()),
        ("cause", pa.string()),  # Why it failed, was killed or is infeasible; else null.
        ("time_limit", pa.float64()),
        ("wall_seconds", pa.float64()),  # Measured from outside the solver child, so killed tasks have it.
        ("finished", pa.float64()),  # Unix time.
        ("versions", pa.string()),  # "kepsolve 0.1.0, python 3.11.7, mip 2.0.2, ..."
        ("machine", pa.string()),  # Processor, number of cores and system.
    ]
)


def row_schema(columns: pa.Schema) -> pa.Schema:
    return pa.schema([*COMMON, *columns], metadata={FORMAT_KEY: str(FORMAT)})


def read_parts(place: Path, schema: pa.Schema) -> tuple[dict[Path, pa.Table], list[Path]]:
    """The content of each sound result file, and the damaged files."""
    parts, damaged = {}, []
    for path in sorted(place.glob("part-*.parquet")):
        try:
            parts[path] = _read_part(path, schema)
        except DamagedFileError:
            damaged.append(path)
        except FileNotFoundError:
            continue  # A run has just removed it, having moved all of its rows.
    return parts, damaged


def _read_part(path: Path, schema: pa.Schema) -> pa.Table:
    table = read_table(path)
    version = (table.schema.metadata or {}).get(FORMAT_KEY, b"")
    if version.isdigit() and int(version) > FORMAT:
        raise InputError(
            f"{path} has format {int(version)}, but this kepsolve reads up to {FORMAT}: upgrade it"
        )
    number = int(version) if version.isdigit() else 0
    if not number or not table.schema.equals(pa.schema(f for f in schema if SINCE.get(f.name, 1) <= number)):
        raise DamagedFileError(f"{path} is damaged")
    return _upgraded(table, schema) if number < FORMAT else table


def _upgraded(table: pa.Table, schema: pa.Schema) -> pa.Table:
    """Rows of an earlier format with today's columns. Solves of format 1 had five rules, one objective."""
    known: dict[str, list[object]] = {}
    if "social_value" in table.column_names and "rules" not in table.column_names:
        rows = table.select([*FIRST_RULES, "value", "bound"]).to_pylist()
        known["rules"] = [json.dumps({key: row[key] for key in FIRST_RULES}) for row in rows]
        known["objectives"] = [
            None
            if row["value"] is None
            else [{"name": row["social_value"], "value": row["value"], "bound": row["bound"]}]
            for row in rows
        ]
    columns = [
        pa.array(known.get(field.name, [None] * len(table)), field.type)
        if field.name not in table.column_names
        else table[field.name]
        for field in schema
    ]
    return pa.table(columns, schema.with_metadata(table.schema.metadata))


def is_outdated(part: pa.Table) -> bool:
    """Whether the file that this was read from has an earlier format."""
    return int(part.schema.metadata[FORMAT_KEY]) < FORMAT


def join(parts: Iterable[pa.Table], schema: pa.Schema) -> pa.Table:
    return pa.concat_tables([schema.empty_table(), *parts])


def best_rows(rows: pa.Table, *, by_gap: bool = False) -> dict[str, int]:
    """Where each task's row is. Of several: the best status, then the longest limit, then the latest.

    With ``by_gap``, the smallest distance between a solve's plan and its bound goes before the limit.
    A failed certificate speaks against its solve, so it outranks a try that ran out of time or crashed.
    """
    rank = pc.index_in(rows["status"], pa.array(STATUSES))
    if "certificate" in rows.column_names:
        has_failed = pc.equal(rows["certificate"], "failed").fill_null(False)
        rank = pc.if_else(has_failed, STATUSES.index("time_limit") - 0.5, rank)
    ranks = rows.select(["time_limit", "finished"]).append_column("rank", rank)
    order = [("rank", "descending"), ("time_limit", "ascending"), ("finished", "ascending")]
    if by_gap and "bound" in rows.column_names:
        gaps = pc.abs(pc.subtract(rows["bound"], rows["value"])).fill_null(math.inf)
        ranks = ranks.append_column("gap", gaps)
        order.insert(1, ("gap", "descending"))
    worst_first = pc.sort_indices(ranks, order)
    return dict(zip(rows["task"].take(worst_first).to_pylist(), worst_first.to_pylist(), strict=True))


def with_failed_certificates(rows: pa.Table) -> pa.Table:
    """Mark each solve whose certificate failed as failed too, and likewise the metrics of its plan.

    The stored rows stay as they are, since a certificate's task is made from the row that it examines.
    """
    if "certificate" not in rows.column_names:
        return rows
    solves = rows.filter(pc.field("certificate") == "failed")["solve"].combine_chunks()
    is_metric = pc.and_(pc.is_in(rows["solve"], solves), pc.is_valid(rows["metric"]))
    is_hit = pc.or_(pc.is_in(rows["task"], solves), is_metric)
    for name, value in (("status", "failed"), ("cause", "the certificate of this plan failed")):
        rows = rows.set_column(rows.schema.get_field_index(name), name, pc.if_else(is_hit, value, rows[name]))
    return rows


def with_keyword_columns(rows: pa.Table) -> pa.Table:
    """With a column for each key in ``keywords``. Values of mixed types stay JSON."""
    given = [json.loads(text or "{}") for text in rows["keywords"].to_pylist()]
    for key in dict.fromkeys(key for keywords in given for key in keywords):
        values = [keywords.get(key) for keywords in given]
        try:
            column = pa.array(values)
        except (pa.ArrowException, OverflowError):
            column = pa.array([None if value is None else json.dumps(value) for value in values])
        rows = rows.append_column(f"keywords.{key}" if key in rows.column_names else key, column)
    return rows
