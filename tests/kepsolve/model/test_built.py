"""`Pool.build` with further columns and attributes."""

from datetime import date

import numpy as np
import pytest

import kepsolve
from kepsolve import InputError, Pool

ARCS, OWNERS = [(1, 2), (2, 1), (1, 3), (3, 1), ("n", 3)], {1: "A", 2: "B", 3: "C", "n": "C"}


@pytest.mark.parametrize("suffix", [None, ".parquet", ".json"])
def test_rules_see_the_columns_and_attributes(tmp_path, suffix):
    pool = Pool.build(
        ARCS,
        OWNERS,
        ["n"],
        {(1, 3): "second"},
        columns={"km": {(1, 2): 5, (2, 1): np.int64(6), (1, 3): 1, (3, 1): 0.5, ("n", 3): None}},
        donor_attributes={"age": {1: 30, "second": 61, 2: 40, 3: 50, "n": 20}},
        recipient_attributes={"cpra": {1: 0.1, 2: 0.2, 3: 0.9}, "listed": {3: date(2020, 3, 1)}},
    )
    if suffix:
        kepsolve.write(pool, tmp_path / f"pool{suffix}")
        pool = kepsolve.read(tmp_path / f"pool{suffix}")
    assert pool.details.recipient_attributes["listed"][pool.index["3"]] == "2020-03-01"
    for column, value in (("km", 11), ("donor.age", 111), ("recipient.cpra", 1)):
        assert kepsolve.solve(pool, social_value=column, exclude=["n"]).value == value
    with pytest.raises(InputError, match="blank"):
        kepsolve.solve(pool, social_value="km")


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"columns": {"km": {(2, 3): 1}}}, r"\(2, 3\), which is no arc"),
        ({"columns": {"km": {(1, 2): "far"}}}, "must be a number"),
        ({"columns": {"km": {(1, 2): float("inf")}}}, "must be a number"),
        ({"columns": {"km": [1, 2]}}, "a dict of dicts"),
        ({"columns": {"Score": {}}}, "a name that is taken"),
        ({"recipient_attributes": {"cpra": {"n": 0.5}}}, "'n', who is no recipient"),
        ({"recipient_attributes": {"cpra": {1: 85}}}, "a fraction from 0 to 1"),
        ({"donor_attributes": {"site": {1: "x", 2: 4}}}, "both numbers and text"),
    ],
)
def test_what_cannot_be_used_is_refused(given, message):
    with pytest.raises(InputError, match=message):
        Pool.build(ARCS, OWNERS, ["n"], **given)
