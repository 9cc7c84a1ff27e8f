"""A list of profiles gives each agent its own."""

import json

import pytest

import kepsolve


def only(folder, recipient, donor):
    path = folder / f"{recipient}.json"
    profile = {
        "recipient_blood": {recipient: 1},
        "donor_blood": {"any": {donor: 1}},
        "cpra": {"any": [[1, 0, 0]]},
        "crossmatch": [{"from": 0, "to": 1.01, "intercept": 0, "slope": 1}],
    }
    path.write_text(json.dumps(profile))
    return path


def test_each_pair_and_donor_comes_from_its_owners_profile(tmp_path):
    pool = kepsolve.generate([only(tmp_path, "A", "B"), only(tmp_path, "B", "A")], [9, 14], ndds=4, seed=3)
    assert sorted(pool.owner) == [0] * 9 + [1] * 14
    assert list(pool.details.donor_attributes["blood_group"]) == ["BA"[agent] for agent in pool.owner]
    assert len(pool.tail)
    assert all(pool.owner[pool.tail] != pool.owner[pool.head])


def test_the_list_needs_a_profile_for_each_agent():
    with pytest.raises(kepsolve.InputError, match="one for each of the 3 agents"):
        kepsolve.generate(["saidman", "delorme"], "5x3")
