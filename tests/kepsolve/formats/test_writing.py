"""What is written comes back, and what cannot is told."""

import csv
import math
import warnings
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import kepsolve
from kepsolve import InputError, InputWarning, Pool
from kepsolve.formats.common.values import clean
from kepsolve.formats.readers import parquet
from kepsolve.model.details import Details
from kepsolve.support.files import atomic, write_atomic
from tests.kepsolve.formats.pools import (
    EXPECTED,
    MATCHES,
    OF_DONORS,
    OF_RECIPIENTS,
    donors,
    everything,
    facts,
)

POOL = Pool.build([(*ends, score) for ends, score in EXPECTED["arcs"].items()], EXPECTED["owners"], ["n1"])
NAMED = replace(POOL, donors=("lone", "d7a", "d7b", "n1"))
AWKWARD = ["=1+1", "'=1+1", "-1", "@x", '="7"', "007", "7", "a,b", 'a" ,"b', "a;b\nc", "<b>", "#1", "Zoë"]
NAMES = st.sampled_from(AWKWARD) | st.text("ab'\"=,; \t\né", min_size=1).filter(lambda s: clean(s) == s)
SCORES = st.floats(0.001, 1e6) | st.sampled_from([0.0, 1.125])


@st.composite
def pools(draw):
    ids = draw(st.lists(NAMES, min_size=2, max_size=5, unique=True))
    ndds = ids[: draw(st.integers(0, 1))]
    possible = [(u, v) for u in ids for v in ids if v not in ndds and (u != v or u == ids[0])]
    arcs = draw(st.dictionaries(st.sampled_from(possible), SCORES))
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


@st.composite
def detailed_pools(draw):
    def each(count, entries):
        return draw(st.lists(entries, min_size=count, max_size=count))

    base = draw(pools())
    pairs = np.flatnonzero(~base.ndd).tolist()
    homes = sorted([*range(len(base.ids)), *draw(st.lists(st.sampled_from(pairs), max_size=3))])
    free = NAMES.filter(lambda name: name not in np.array(base.ids)[base.ndd])
    names = draw(st.lists(free, min_size=len(homes), max_size=len(homes), unique=True))
    names = tuple(base.ids[v] if base.ndd[v] else name for name, v in zip(names, homes, strict=True))
    possible = [(d, v) for d, home in enumerate(homes) for v in pairs if v != home or v != pairs[0]]
    arcs = draw(st.lists(st.sampled_from(possible), min_size=1, unique=True)) if possible else []
    donor, head = np.array(arcs, dtype=np.int32).reshape(-1, 2).T
    columns = {"score": each(len(arcs), SCORES), "Age": each(len(arcs), SCORES | st.just(math.nan))}
    of_donors = {"age": [None, 18.0, 54.5], "blood_group": [None, "O", "AB"], "note": [None, "=x", "a,b"]}
    of_recipients = {"cpra": [None, 0.0, 0.005, 0.85, 1.0], "blood_group": [None, "A"], "waited": [None, 3.0]}
    details = Details(
        names,
        np.array(homes, dtype=np.int32),
        donor,
        head,
        {name: np.array(column) for name, column in columns.items()},
        {name: each(len(homes), st.sampled_from(x)) for name, x in of_donors.items()},
        {
            name: [None if ndd else draw(st.sampled_from(x)) for ndd in base.ndd]
            for name, x in of_recipients.items()
        },
    )
    return Pool.of(base.ids, base.agents, base.owner, base.ndd, details)


@pytest.mark.filterwarnings("error::kepsolve.InputWarning")
@pytest.mark.parametrize("name", ["p.csv", "p.json", "p.parquet"])
@settings(max_examples=40)
@given(pool=detailed_pools())
def test_every_donor_column_and_attribute_comes_back(tmp_path, name, pool):
    kepsolve.write(pool, tmp_path / name)
    assert everything(kepsolve.read(tmp_path / name)) == everything(pool)


@pytest.fixture
def detailed(read):
    matches = MATCHES.replace("score", "score,years").replace(",5\n", ",5,12\n")
    return read({"in.csv": matches, "in.donors.csv": OF_DONORS, "in.owners.csv": OF_RECIPIENTS})


def test_wmd_tells_of_the_details_that_it_loses(tmp_path, detailed):
    with pytest.warns(InputWarning) as told:
        kepsolve.write(detailed, tmp_path / "p.wmd")
    for lost in ("several donors", "columns 'years'", "attributes 'age'"):
        assert any(lost in str(warning.message) for warning in told)
    assert sorted(kepsolve.read(tmp_path / "p.wmd", agents=1).score) == sorted(detailed.score)


def test_the_donors_of_an_earlier_pool_do_not_stay_beside_a_new_one(tmp_path, detailed):
    for pool in (detailed, POOL):
        kepsolve.write(pool, tmp_path / "p.csv")
        assert everything(kepsolve.read(tmp_path / "p.csv")) == everything(pool)


def test_only_a_pool_that_needs_version_2_gets_it(detailed):
    zero = replace(POOL, score=POOL.score * 0)
    many = {"plain": POOL, "named": NAMED, "zero": zero, "detailed": detailed}
    table = parquet.to_table(many)
    assert table["pool_version"].to_pylist() == [1, 1, 2, 2]
    assert [*map(everything, parquet.from_table(table).values())] == [*map(everything, many.values())]
    assert parquet.to_table({"plain": POOL}).schema == parquet.schema(1)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"donor": [9] * 5}, "a number in donor is out of range"),
        ({"donor": [0] * 5}, "not the vertex of its donor"),
        ({"donor_ids": ["d"]}, "differ in length"),
        ({"columns": [{"name": "years", "numbers": [1.0]}]}, "wrong length"),
        ({"columns": [{"name": "years", "numbers": [math.inf] * 5}]}, "infinite"),
        ({"donor_attributes": None}, "missing values"),
        ({"score": [-1.0] * 5}, "0 or more"),
    ],
)
def test_wrong_details_in_a_parquet_file_are_refused(tmp_path, detailed, change, cause):
    (row,) = parquet.to_table({"p": detailed}).to_pylist()
    pq.write_table(pa.Table.from_pylist([row | change], parquet.schema()), tmp_path / "p.parquet")
    with pytest.raises(InputError, match=rf"p\.parquet: .*{cause}"):
        kepsolve.read(tmp_path / "p.parquet")


@pytest.mark.parametrize("name", ["p.csv", "p.json.xz", "p.parquet"])
def test_the_donors_come_back(tmp_path, name):
    kepsolve.write(NAMED, tmp_path / name)
    back = kepsolve.read(tmp_path / name)
    assert (facts(back), donors(back)) == (EXPECTED, donors(NAMED))


def test_json_does_not_merge_donors_who_share_a_name(tmp_path):
    with pytest.warns(InputWarning) as told:
        kepsolve.write(replace(POOL, donors=("d",) * 4), tmp_path / "p.json")
    assert "not unique" in str(told[0].message)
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


def test_wmd_has_the_ndds_last_and_its_dat_beside_it(read, tmp_path):
    files = {
        "in.csv": "donor,recipient\na,b\nb,c\nc,b",
        "in.owners.csv": "id,agent,ndd,donor ABO,recipient ABO,cPRA\na,A,1,O,,\nb,A,0,A,B,45%\nc,A,0,B,A,0",
    }
    with pytest.warns(InputWarning, match="cannot hold ids"):
        kepsolve.write(read(files), tmp_path / "p.wmd")
    lines = (tmp_path / "p.wmd").read_text().splitlines()
    assert (lines[6], lines[9]) == ("# RELATED FILES: p.dat", "# NUMBER ALTERNATIVES: 3")
    assert [line.partition(": ")[2] for line in lines[11:14]] == ["Pair b", "Pair c", "Altruist a"]
    assert (tmp_path / "p.dat").read_text().split() == [
        "Pair,Patient,Donor,Wife-P?,%Pra,Out-Deg,Altruist",
        "1,B,A,,0.45,2,0",
        "2,A,B,,0,2,0",
        "3,,O,,,1,1",
    ]
    assert everything(kepsolve.read(tmp_path / "p.wmd", agents=1))["recipients"]["1", "cpra"] == 0.45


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
        kepsolve.read(tmp_path / "many.parquet")


def test_a_parquet_pool_takes_other_owners(tmp_path, save):
    kepsolve.write(NAMED, tmp_path / "p.parquet")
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
