"""A study stores the user's pools whole, and notices when any part of one changes."""

import pytest

import kepsolve
from kepsolve_pipeline import studies
from kepsolve_pipeline.studies.remaking import pool_digest
from kepsolve_pipeline.studies.solves.instances import read_instance
from tests.kepsolve.formats.pools import MATCHES, OF_DONORS, OF_RECIPIENTS, everything

pytestmark = pytest.mark.filterwarnings("ignore:.*(names no owners|beside it is not used)")


@pytest.fixture
def load(tmp_path):
    def load(matches=MATCHES, donors=OF_DONORS):
        for name, text in {"p.csv": matches, "p.donors.csv": donors, "p.owners.csv": OF_RECIPIENTS}.items():
            (tmp_path / "pools" / name).write_text(text)
        return studies.load(tmp_path / "study.toml").study

    (tmp_path / "pools").mkdir()
    (tmp_path / "study.toml").write_text('[[sets]]\npools = "pools"')
    return load


def test_the_stored_instance_is_the_whole_pool(load, tmp_path):
    study = load()
    study.prepare(tmp_path / "run", study.identity())
    (origin,) = study.sets
    assert origin.instances == 1
    stored = read_instance(tmp_path / "run", origin, 0)
    assert everything(stored) == everything(kepsolve.read(tmp_path / "pools" / "p.csv"))


def test_a_poorer_donor_and_an_age_belong_to_a_pools_identity(load):
    first = load().identity()
    assert load().identity() == first
    assert load(matches=MATCHES.replace("d2,r1,0", "d2,r1,1")).identity() != first
    assert load(donors=OF_DONORS.replace("54", "55")).identity() != first


def test_a_pool_that_was_stored_without_its_compatible_pairs_stays_so_with_a_warning(load, tmp_path):
    load(matches=MATCHES.replace("d3,r3,2\n", ""))
    earlier = kepsolve.read(tmp_path / "pools" / "p.csv")
    kepsolve.write(earlier, tmp_path / "run" / "instances" / f"pools.{pool_digest(earlier)}.parquet")
    study = load()
    with pytest.warns(kepsolve.InputWarning, match="without its compatible pairs"):
        study.prepare(tmp_path / "run", study.identity())
    assert everything(read_instance(tmp_path / "run", study.sets[0], 0)) == everything(earlier)


def own_set(folder, files, keys=""):
    for name, text in files.items():
        (folder / "own").mkdir(exist_ok=True)
        (folder / "own" / name).write_text(text)
    study = studies.parse(f'[[sets]]\npools = "own"\n{keys}', "study.toml", studies.Sources(folder)).study
    study.prepare(folder / "run", study.identity())
    return study.sets[0]


@pytest.mark.parametrize(
    ("text", "keys", "arcs"),
    [
        ("b,a,5\nc,b,7\n", "header = { donor = 2, recipient = 1, score = 3 }", ["ab", "bc"]),
        ("x,y\na,b\nb,c\n", 'header = { donor = "y", recipient = "x" }', ["ba", "cb"]),
        (",a,b,c\na,0,1,0\nb,0,0,1\nc,0,0,0\n", "transpose = true", ["ba", "cb"]),
    ],
)
def test_the_study_says_how_its_pools_are_laid_out(tmp_path, text, keys, arcs):
    origin = own_set(tmp_path, {"p.csv": text}, keys)
    pool = read_instance(tmp_path / "run", origin, 0)
    assert [pool.ids[u] + pool.ids[v] for u, v in zip(pool.tail, pool.head, strict=True)] == arcs
    assert keys.split()[0] in origin.identity()["further"]


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ("", "the keys header and transpose"),
        ('header = "donor=1"', "header must look like"),
        ("header = { giver = 1 }", r"no\. 1: header .*giver"),
        ("header = { donor = 0 }", "position from 1"),
        ('transpose = "yes"', "transpose must be true or false"),
    ],
)
def test_a_missing_or_wrong_layout_is_refused(tmp_path, keys, cause):
    with pytest.raises(kepsolve.InputError, match=cause):
        own_set(tmp_path, {"p.csv": "x,y\na,b\nb,a\n"}, keys)


def test_a_companion_file_is_no_pool(tmp_path):
    files = {"5-1.input": "2 2\n0 1 1\n1 0 1\n-1 -1 -1\n", "5-1-type-information.input": "0 A B\n1 B A\n"}
    assert [pool.name for pool in own_set(tmp_path, files).pools] == ["5-1.input"]
