import json
import shutil
from pathlib import Path

import pytest

from tests.answers import DOCS, run


@pytest.fixture(autouse=True)
def examples(tmp_path, monkeypatch):
    shutil.copytree(DOCS.parent / "data/examples", tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)


def solved(*arguments, status=0):
    done = run("solve", *arguments, "--json")
    assert done.exit_code == status, done.output
    return json.loads(done.stdout)


@pytest.mark.parametrize(
    ("pool", "rules", "levels"),
    [("pool.csv", "own-rules", 3), ("countries.csv", "countries", 4), ("several-donors.json", "uk", 5)],
)
def test_the_shipped_rules_give_a_proven_plan_that_passes_its_audit(pool, rules, levels):
    plan = solved(pool, "--rules", f"{rules}.toml", "--threads", "1", "-o", "plan.json")
    assert plan["status"] == "optimal"
    assert [level["value"] == level["bound"] for level in plan["objectives"]] == [True] * levels
    audit = run("verify", pool, "plan.json", "--rules", f"{rules}.toml", "--json")
    assert audit.exit_code == 0
    assert "made with" not in audit.stderr
    assert [level["value"] for level in json.loads(audit.stdout)["objectives"]] == [
        level["value"] for level in plan["objectives"]
    ]


def test_a_flag_overrides_the_file_and_only_its_own_rule():
    flags = ("--social-value", "score", "--no-shared-chains", "--require", "", "--exclude", "p1, p2")
    rules = solved("pool.csv", "--rules", "own-rules.toml", *flags)["rules"]
    assert (rules["social_value"], rules["shared_chains"], rules["exclude"]) == ("score", False, ["p1", "p2"])
    assert (rules["max_chain"], rules["max_agents"]) == (2, 2)
    assert not rules.keys() & {"objectives", "require"}


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("\nmax_cycel = 3", ["r.toml, line 2", "'max_cycle'"]),
        ('objectives = ["count", "backarcs"]', ["r.toml, line 1", "'back-arcs'"]),
        ('\n\nagent_value = "scor"', ["r.toml, line 3", "'score'"]),
        ("[agents.nort]\nmax_cycle = 2", ["r.toml, line 1", "'north'"]),
        ("[agents.north]\nvalu = 2", ["r.toml, line 2", "'value'"]),
        ('require = ["P12"]', ["r.toml, line 1", "'p12'"]),
        ('forbid = ["north", "south"]', ["r.toml, line 1", "pairs of agents"]),
        ('objectives = "uk"', ["r.toml, line 1", "every donor's age"]),
    ],
)
def test_a_slip_is_refused_with_its_place_and_the_nearest_name(text, words):
    Path("r.toml").write_text(text)
    done = run("solve", "pool.csv", "--rules", "r.toml")
    assert done.exit_code == 2
    assert [word for word in words if word not in done.stderr] == []


@pytest.mark.parametrize(
    ("mechanism", "required", "cause"),
    [("social", "e", "pool"), ("maxrp", "d", "rejection-proofness"), ("maxint", "d", "maxint")],
)
def test_an_unservable_recipient_is_named_with_the_cause(mechanism, required, cause):
    Path("p.csv").write_text("donor,recipient\na,b\nb,a\na,d\nd,a\na,e\n")
    Path("p.owners.csv").write_text("id,agent\na,A\nb,A\nd,B\ne,B\n")
    plan = solved("p.csv", "--mechanism", mechanism, "--require", required, status=3)
    assert (plan["status"], plan["exchanges"]) == ("infeasible", [])
    assert plan["unserved"] == [{"recipient": required, "cause": cause, "alone": True}]
