"""A study stores the user's pools whole, and notices when any part of one changes."""

import pytest

import kepsolve
from kepsolve_pipeline import studies
from kepsolve_pipeline.studies.solves.instances import read_instance
from kepsolve_pipeline.studies.solves.origins import digest
from tests.kepsolve.formats.pools import MATCHES, OF_DONORS, OF_RECIPIENTS, everything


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
    kepsolve.write(earlier, tmp_path / "run" / "instances" / f"pools.{digest(earlier)}.parquet")
    study = load()
    with pytest.warns(kepsolve.InputWarning, match="without its compatible pairs"):
        study.prepare(tmp_path / "run", study.identity())
    assert everything(read_instance(tmp_path / "run", study.sets[0], 0)) == everything(earlier)
