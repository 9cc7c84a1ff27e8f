"""What is written comes back, and what cannot is told."""

import csv
import warnings
from dataclasses import replace

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import kepsolve
from kepsolve import InputError, InputWarning, Pool
from kepsolve.formats import parquet
from kepsolve.formats.values import clean
from kepsolve.support.files import atomic, write_atomic
from tests.kepsolve.formats.pools import EXPECTED, donors, facts

POOL = Pool.build([(*ends, score) for ends, score in EXPECTED["arcs"].items()], EXPECTED["owners"], ["n1"])
NAMED = replace(POOL, donors=("lone", "d7a", "d7b", "n1"))
AWKWARD = ["=1+1", "'=1+1", "-1", "@x", '="7"', "007", "7", "a,b", 'a" ,"b', "a;b\nc", "<b>", "#1", "Zoë"]
NAMES = st.sampled_from(AWKWARD) | st.text("ab'\"=,; \t\né", min_size=1).filter(lambda s: clean(s) == s)


@st.composite
def pools(draw):
    ids = draw(st.lists(NAMES, min_size=2, max_size=5, unique=True))
    ndds = ids[: draw(st.integers(0, 1))]
    possible = [(u, v) for u in ids for v in ids if u != v and v not in ndds]
    arcs = draw(st.dictionaries(st.sampled_from(possible), st.floats(0.001, 1e6) | st.just(1.125)))
    owners = {name: draw(st.sampled_from(AWKWARD)) for name in ids}
    return Pool.build([(*ends, score) for ends, score in arcs.items()], owners, ndds)


@pytest.mark.filterwarnings("error::kepsolve.InputWarning")
@pytest.mark.parametrize("name", ["p.csv", "p.csv.gz", "p.json", "p.parquet"])
@settings(max_examples=30)
@given(pool=pools())
def test_a_pool_comes_back(tmp_path, name, pool):
    kepsolve.write(pool, tmp_path / name)
    back = kepsolve.read(tmp_path / name)
    assert (facts(back), back.donors) == (facts(pool), None)


@pytest.mark.parametrize("name", ["p.json.xz", "p.parquet"])
def test_the_donors_come_back(tmp_path, name):
    kepsolve.write(NAMED, tmp_path / name)
    back = kepsolve.read(tmp_path / name)
    assert (facts(back), donors(back)) == (EXPECTED, donors(NAMED))


def test_json_does_not_merge_donors_who_share_a_name(tmp_path):
    with pytest.warns(InputWarning, match="not unique"):
        kepsolve.write(replace(POOL, donors=("d",) * 4), tmp_path / "p.json")
    assert facts(kepsolve.read(tmp_path / "p.json")) == EXPECTED


def test_wmd_keeps_the_graph_and_tells_what_it_loses(tmp_path):
    with pytest.warns(InputWarning) as told:
        kepsolve.write(NAMED, tmp_path / "p.wmd")
    for lost, warning in zip(("donors", "owners", "ids"), told, strict=True):
        assert lost in str(warning.message)
    back = kepsolve.read(tmp_path / "p.wmd", agents=1)
    assert facts(back)["arcs"] == {("1", "2"): 1.5, ("2", "1"): 1250, ("2", "3"): 0.25, ("5", "3"): 33}
    with warnings.catch_warnings(action="error"):
        kepsolve.write(back, tmp_path / "again.wmd")
    assert facts(back)["ndds"] == {"5"}


def test_no_csv_cell_is_a_formula(tmp_path):
    kepsolve.write(Pool.build([("=1+1", "-2", 1)], {"=1+1": "@a", "-2": "+b"}), tmp_path / "p.csv")
    cells = [
        cell for path in tmp_path.iterdir() for row in csv.reader(path.read_text().split()) for cell in row
    ]
    assert {"'=1+1", "'-2", "'@a", "'+b"} <= set(cells)
    assert not any(cell[0] in "=+-@" for cell in cells)


def test_many_pools_share_a_table(tmp_path):
    many = {"a": NAMED, "idle": replace(POOL, agents=(*POOL.agents, "idle")), "empty": Pool.build([], {})}
    pq.write_table(parquet.to_table(many), tmp_path / "many.parquet")
    back = parquet.from_table(pq.read_table(tmp_path / "many.parquet"))
    assert list(back) == list(many)
    for name, pool in many.items():
        assert (facts(back[name]), back[name].agents, back[name].donors) == (
            facts(pool),
            pool.agents,
            pool.donors,
        )
    with pytest.raises(InputError, match="holds 3 pools"):
        parquet.read_pool(tmp_path / "many.parquet")


def test_a_parquet_pool_takes_other_owners(tmp_path, save):
    parquet.write_pool(NAMED, tmp_path / "p.parquet")
    owners = save({"o.csv": "id,agent\n" + "".join(f"{name},x\n" for name in POOL.ids)})
    back = kepsolve.read(tmp_path / "p.parquet", owners)
    assert (back.agents, donors(back), facts(back)["ndds"]) == (("x",), donors(NAMED), {"n1"})
    assert kepsolve.read(tmp_path / "p.parquet", agents=2).agents == ("1", "2")


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"pool_version": 3}, "version 3, but this kepsolve reads up to version 2"),
        ({"pool_version": 2}, "lacks the columns donor_ids"),
        ({"head": [1, 0, 2, 9]}, "head is out of range"),
        ({"head": [1, 0, 2, 4]}, "enters a non-directed donor"),
        ({"score": [1.0]}, "differ in length"),
        ({"score": [1, 1, 1, None]}, "missing values"),
        ({"ids": ["a"] * 5}, "listed twice"),
        ({"owner": "north"}, "not those of a table of pools"),
    ],
)
def test_a_wrong_parquet_file_is_refused(tmp_path, change, cause):
    (row,) = parquet.to_table({"p": POOL}).to_pylist()
    pq.write_table(pa.Table.from_pylist([row | change]), tmp_path / "p.parquet")
    with pytest.raises(InputError, match=rf"p\.parquet: .*{cause}"):
        kepsolve.read(tmp_path / "p.parquet")


def test_a_failed_write_leaves_what_was_there(tmp_path):
    def interrupted():
        with atomic(tmp_path / "p.csv") as scratch:
            scratch.write_text("half")
            raise KeyboardInterrupt

    write_atomic(tmp_path / "p.csv", "old")
    with pytest.raises(KeyboardInterrupt):
        interrupted()
    (tmp_path / "p.owners.csv").mkdir()
    with pytest.raises(InputError, match="it is a folder"):
        kepsolve.write(POOL, tmp_path / "p.csv")
    assert (tmp_path / "p.csv").read_text() == "old"
    assert sorted(path.name for path in tmp_path.iterdir()) == ["p.csv", "p.owners.csv"]
