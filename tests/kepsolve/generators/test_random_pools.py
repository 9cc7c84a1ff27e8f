import json
from dataclasses import replace

import numpy as np
import pytest

import kepsolve
from kepsolve.generators.profiles import PROFILES, load_profile
from kepsolve.generators.random_pools import derive_seed

ONLY_O = {
    "recipient_blood": {"O": 1},
    "donor_blood": {"any": {"O": 0.5, "A": 0.5}},
    "cpra": {"any": [[1, 0.25, 0.25]]},
    "crossmatch": [{"from": 0, "to": 1.01, "intercept": 0, "slope": 1}],
}


def saved(tmp_path, **changes):
    (tmp_path / "own.json").write_text(json.dumps(ONLY_O | changes))
    return tmp_path / "own.json"


@pytest.mark.parametrize("profile", PROFILES)
def test_pools_are_seeded_and_have_the_sizes_asked_for(profile):
    pool, same, other = (kepsolve.generate(profile, [30, 20, 10], ndds=4, seed=seed) for seed in (1, 1, 2))
    for field in ("owner", "tail", "head", "score"):
        assert np.array_equal(getattr(pool, field), getattr(same, field))
        assert not np.array_equal(getattr(pool, field), getattr(other, field))
    assert np.bincount(pool.owner).tolist() == [30, 20, 10]
    assert pool.ndd.sum() == 4
    assert set(np.flatnonzero(pool.ndd)) <= set(pool.tail)
    assert set(pool.score) <= set(range(1, 91))


def test_only_incompatible_pairs_enter_and_arcs_follow_the_crossmatch(tmp_path):
    # A quarter of the pairs with an O donor are kept and all the others, so one donor in five has group O.
    pool = kepsolve.generate(saved(tmp_path), [2000], seed=1)
    degrees = np.bincount(pool.tail, minlength=2000)
    assert (degrees > 0).mean() == pytest.approx(0.2, abs=0.03)
    assert degrees[degrees > 0].mean() / 1999 == pytest.approx(0.75, abs=0.01)


def test_no_agent_is_favoured_by_position():
    owners = np.array([kepsolve.generate("saidman", [5, 5], seed=seed).owner for seed in range(400)])
    assert owners.mean(axis=0) == pytest.approx(0.5, abs=0.1)


def test_a_seed_depends_on_the_whole_identity():
    assert derive_seed(1, "a", 2) == derive_seed(1, "a", 2)
    assert len({derive_seed(1, "a", 2), derive_seed(1, "a2"), derive_seed(2, "a", 1)}) == 3


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"recipient_blood": {"O": 0.5}}, "recipient_blood add up to 0.5"),
        ({"recipient_blod": {}}, "unknown key 'recipient_blod'"),
        ({"donor_blood": {"O": {"O": 1}}}, "donor_blood lacks the key 'A'"),
        ({"cpra": {"any": [[1, 0, "high"]]}}, r"cpra.any\[0\] must be a number"),
        ({"crossmatch": [{"from": 0, "to": 0.5, "intercept": 0, "slope": 1}]}, "without gaps"),
        ({"format_version": 2}, "reads only 1"),
    ],
)
def test_a_bad_profile_is_refused_with_its_file_and_place(tmp_path, changes, message):
    with pytest.raises(kepsolve.InputError, match=f"own.json: .*{message}"):
        load_profile(saved(tmp_path, **changes))


def test_a_profile_without_incompatible_pairs_is_refused(tmp_path):
    path = saved(tmp_path, donor_blood={"any": {"O": 1}}, cpra={"any": [[1, 0, 0]]})
    with pytest.raises(kepsolve.InputError, match="incompatible"):
        kepsolve.generate(path, [4])


def test_the_attributes_are_those_that_the_arcs_were_drawn_from(tmp_path):
    kepsolve.write(kepsolve.generate("saidman", "40x3", ndds=12, seed=1), tmp_path / "pool.parquet")
    details = kepsolve.read(tmp_path / "pool.parquet").details
    giving, receiving = details.donor_attributes["blood_group"], details.recipient_attributes["blood_group"]
    ends = {(giving[d], receiving[v]) for d, v in zip(details.donor, details.head, strict=True)}
    assert all(donor in ("O", recipient) or recipient == "AB" for donor, recipient in ends)
    cpra = np.array(details.recipient_attributes["cpra"], dtype=float)
    offers = np.bincount(details.head, minlength=len(cpra))
    assert offers[cpra > 0.8].mean() < offers[cpra < 0.2].mean() / 2


@pytest.mark.filterwarnings("error")
def test_new_scores_keep_the_attributes():
    pool = kepsolve.generate("saidman", "10x2")
    details = replace(pool, score=pool.score * 2).details
    assert details.recipient_attributes == pool.details.recipient_attributes
    assert np.array_equal(details.columns["score"], pool.score * 2)
