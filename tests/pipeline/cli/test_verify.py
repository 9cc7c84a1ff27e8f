import json
from pathlib import Path

import pytest

from tests.answers import enter_walkthrough, run


@pytest.fixture(autouse=True)
def _files(tmp_path, monkeypatch):
    enter_walkthrough(tmp_path, monkeypatch)


def test_a_rejection_is_spelled_out():
    done = run("verify", "pool.csv", "current.csv", "--json")
    audit = json.loads(done.stdout)
    assert (done.exit_code, audit["rejection_proof"], audit["transplants"]) == (1, False, 8)
    assert audit["deviations"] == [
        {
            "agent": "north",
            "drops": [
                {"kind": "cycle", "vertices": ["N1", "S1"]},
                {"kind": "cycle", "vertices": ["N2", "S2"]},
            ],
            "makes": [{"kind": "cycle", "vertices": ["N1", "N2", "N3"]}],
            "value_before": 4,
            "value_after": 5,
            "gain": 1,
            "others_lose": 2,
            "recipients_lose": ["S1", "S2"],
            "recipients_gain": ["N3"],
        }
    ]


@pytest.mark.parametrize(("mechanism", "status"), [("maxrp", 0), ("maxint", 0), ("social", 1)])
def test_the_json_of_solve_reads_back_without_a_warning(mechanism, status):
    Path("plan.json").write_text(run("solve", "pool.csv", "--json", "--mechanism", mechanism).stdout)
    done = run("verify", "pool.csv", "plan.json")
    assert (done.exit_code, done.stderr) == (status, "")


def test_the_audits_file_is_its_json_and_replaces_no_input():
    done = run("verify", "pool.csv", "current.csv", "--json", "-o", "audit.json")
    assert (done.exit_code, Path("audit.json").read_text()) == (1, done.stdout)
    run("solve", "pool.csv", "-o", "plan.json")
    for name, cause in (("plan.json", "would overwrite the plan"), ("audit.csv", ".json or .html")):
        done = run("verify", "pool.csv", "plan.json", "-o", name)
        assert (done.exit_code, done.stdout) == (2, "")
        assert cause in done.stderr


@pytest.mark.parametrize("plan", ["current.csv", "plan.json", "plan.csv"])
@pytest.mark.parametrize("command", [["verify"], ["settle", "--credits", "c.json"]])
def test_swapped_arguments_get_the_right_command(command, plan):
    run("solve", "pool.csv", "-o", "plan.json", "-o", "plan.csv")
    done = run(*command, plan, "pool.csv")
    assert done.exit_code == 2
    assert done.stderr.endswith(f"\n  kepsolve {' '.join([command[0], 'pool.csv', plan, *command[1:]])}\n")
    assert "swapped" not in run(*command, "pool.csv", "current.csv", "--max-cycle", 2).stderr


def test_other_rules_than_the_plans_are_pointed_out():
    run("solve", "pool.csv", "--shared-chains", "--max-cycle", 4, "-o", "plan.json")
    assert run("verify", "pool.csv", "plan.json", "--shared-chains", "--max-cycle", 4).exit_code == 0
    done = run("verify", "pool.csv", "plan.json")
    assert (done.exit_code, done.stdout) == (2, "")
    assert "made with --max-cycle 4, --shared-chains, but is checked with --max-cycle 3, no" in done.stderr
    assert "plan.json: exchange 1 (chain D1 -> N5 -> S5) is infeasible: it crosses agents" in done.stderr


def test_other_agents_than_the_plans_are_pointed_out():
    Path("plan.json").write_text('{"exchanges": [], "agents": {"1": {}, "2": {}}}')
    done = run("verify", "pool.csv", "plan.json")
    assert "same --owners or --agents" in done.stderr
    assert "2 of 2 agents would reject" in done.stdout
    assert "drops nothing" in done.stdout


@pytest.mark.parametrize(
    ("exchanges", "cause"),
    [
        ([["N1", "S1"], ["N1", "N2", "N3"]], "'N1' is already used in exchange 1"),
        ([["N1", "N2"]], "no arc from 'N2' to 'N1'"),
        ([["N1"]], "no arc from 'N1' to 'N1'"),
        ([["N1", "X"]], "no id 'X'"),
    ],
)
def test_an_infeasible_plan_is_bad_input(exchanges, cause):
    Path("plan.json").write_text(json.dumps({"exchanges": [{"vertices": each} for each in exchanges]}))
    done = run("verify", "pool.csv", "plan.json")
    assert (done.exit_code, done.stdout) == (2, "")
    assert cause in done.stderr
