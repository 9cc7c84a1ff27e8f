"""The columns that version 2 adds to a Parquet pool: every donor, further columns, and attributes."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from kepsolve.formats.common.draft import MAX_DONORS
from kepsolve.formats.common.source import MAX_COLUMNS
from kepsolve.model.details import Attributes, Details
from kepsolve.support.arrays import Floats, Ints

if TYPE_CHECKING:
    import pyarrow as pa

NESTED = ("columns", "donor_attributes", "recipient_attributes")

Check = Callable[[object, str], None]


def fields() -> list[tuple[str, pa.DataType]]:
    import pyarrow as pa

    numbers = [("name", pa.string()), ("numbers", pa.list_(pa.float64()))]
    attributes = pa.list_(pa.struct([*numbers, ("texts", pa.list_(pa.string()))]))
    return [
        ("donor_ids", pa.list_(pa.string())),
        ("donor_vertex", pa.list_(pa.int32())),
        ("donor", pa.list_(pa.int32())),
        *zip(NESTED, (pa.list_(pa.struct(numbers)), attributes, attributes), strict=True),
    ]


def cells(details: Details) -> dict[str, Any]:
    """A row's cells. Its arcs are those of the donors, in place of the best between each two vertices."""

    def listed(attributes: Attributes) -> list[dict[str, Any]]:
        return [
            {
                "name": name,
                "numbers": [None if isinstance(entry, str) else entry for entry in entries],
                "texts": [entry if isinstance(entry, str) else None for entry in entries],
            }
            for name, entries in attributes.items()
        ]

    return {
        "tail": details.tail,
        "head": details.head,
        "score": details.columns["score"],
        "donors": None,
        "donor_ids": details.donor_ids,
        "donor_vertex": details.donor_vertex,
        "donor": details.donor,
        "columns": [{"name": name, "numbers": x} for name, x in details.columns.items() if name != "score"],
        "donor_attributes": listed(details.donor_attributes),
        "recipient_attributes": listed(details.recipient_attributes),
    }


def details(row: pa.Table, vertices: int, tail: Ints, head: Ints, score: Floats, check: Check) -> Details:
    """The details in a table of one row, whose columns of version 1 have been checked."""
    lists = {name: row[name][0].values for name, _ in fields()}
    for name, items in lists.items():
        check(items is not None and not items.null_count, f"the column {name} has missing values")
    check(len(lists["donor_ids"]) <= MAX_DONORS, f"there are more donors than the limit of {MAX_DONORS:,}")
    names = tuple(lists["donor_ids"].to_pylist())
    home, donor = (lists[name].to_numpy(zero_copy_only=False) for name in ("donor_vertex", "donor"))
    check(len(names) == len(home), "donor_ids and donor_vertex differ in length")
    check(((home >= 0) & (home < vertices)).all(), "a number in donor_vertex is out of range")
    check(((donor >= 0) & (donor < len(names))).all(), "a number in donor is out of range")
    check(np.array_equal(home[donor], tail), "an arc's tail is not the vertex of its donor")
    check(len(set(zip(names, home.tolist(), strict=True))) == len(names), "a donor is listed twice")

    def named(column: str, length: int) -> dict[str, list[pa.Array]]:
        check(
            len(lists[column]) <= MAX_COLUMNS, f"{column} has more entries than the limit of {MAX_COLUMNS:,}"
        )
        found = {x["name"].as_py(): [x[key].values for key in x if key != "name"] for x in lists[column]}
        check(
            len(found) == len(lists[column]) and None not in found,
            f"a name in {column} repeats, or is missing",
        )
        whole = all(part is not None and len(part) == length for parts in found.values() for part in parts)
        check(whole, f"a list in {column} has the wrong length")
        return found

    def attributes(column: str, length: int) -> Attributes:
        return {
            name: tuple(
                text if number is None or math.isnan(number) else number
                for number, text in zip(numbers.to_pylist(), texts.to_pylist(), strict=True)
            )
            for name, (numbers, texts) in named(column, length).items()
        }

    columns = {name: x.to_numpy(zero_copy_only=False) for name, (x,) in named("columns", len(head)).items()}
    check("score" not in columns, "columns holds a second score")
    check(not any(np.isinf(x).any() for x in columns.values()), "a number in columns is infinite")
    of_donors = attributes("donor_attributes", len(names))
    check(not any(isinstance(age, str) for age in of_donors.get("age", ())), "an age is no number")
    people = of_donors, attributes("recipient_attributes", vertices)
    return Details(names, home, donor, head, {"score": score, **columns}, *people)
