"""A programme's rules in a study: reading them, resuming, and what the rows and the report say."""

import json
import re
import shlex
from dataclasses import replace
from pathlib import Path

import pytest

import kepsolve
from kepsolve import InputError, Rules
from kepsolve.formats.readers.parquet import to_table
from kepsolve_pipeline import studies
from kepsolve_pipeline.report.solves.build import build
from kepsolve_pipeline.store import read_run
from kepsolve_pipeline.store.manifest import adopt
from tests.answers import run
from tests.pipeline.report.invented import solve_here, tables_of

SET = '[[sets]]\nprofiles = "saidman"\nsizes = "5x3"\ninstances = 2\n'
POOLS = '[[sets]]\npools = "pools"\n'


@pytest.fixture(autouse=True)
def _files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("one.toml").write_text('max_cycle = 4\nmax_chain = 1\nobjectives = ["count", "score"]')
    Path("two.toml").write_text("max_agents = 2\n[agents.1]\nmax_cycle = 2")
    # In a.csv, c gets a kidney only in the 3-cycle, which north rejects.
    owners = {"a": "north", "b": "north", "c": "south", "d": "south"}
    for name, arcs in (("a", ["ab", "ba", "ac", "cd", "da"]), ("b", ["ab", "ba", "cd", "dc"])):
        kepsolve.write(kepsolve.Pool.build([(*arc, 5) for arc in arcs], owners), f"pools/{name}.csv")


def sets(text):
    return {one.name: one.rules for one in studies.parse(text, "mine.toml").study.sets}


@pytest.mark.parametrize(
    ("top", "own", "rules"),
    [
        ("", 'rules = "one.toml"\nmax_chain = 2', Rules(4, 2, objectives=["count", "score"])),
        ("max_cycle = 2", 'rules = "one.toml"\nsocial_value = "score"', Rules(4, 1, social_value="score")),
        ('rules = "one.toml"', 'rules = "two.toml"', Rules(max_agents=2, agents={"1": {"max_cycle": 2}})),
        (
            "[agents.2]\nvalue = 'score'",
            "forbid = [[1, 2]]",
            Rules(forbid=[["1", "2"]], agents={"2": {"value": "score"}}),
        ),
        ('require = ["p1"]', 'exclude = ["p2"]', Rules(require=["p1"], exclude=["p2"])),
    ],
)
def test_the_nearest_setting_holds(top, own, rules):
    assert sets(f"{top}\n{SET}{own}") == {"saidman-5x3": rules}


def test_files_and_rankings_can_be_swept():
    found = sets(f'max_cycle = [2]\n{SET}rules = ["one.toml", "two.toml"]')
    assert {name: (r.max_cycle, r.max_chain) for name, r in found.items()} == {
        "saidman-5x3-rules_one-K2": (2, 1),
        "saidman-5x3-rules_two-K2": (2, 3),
    }
    found = sets(f'{SET}objectives = [["count"], ["exchanges", "count"]]')
    assert [rules.objectives for rules in found.values()] == [("count",), ("exchanges", "count")]


def test_agents_both_cuts_pools_and_holds_their_rules():
    (origin,) = studies.parse(f"[agents.1]\nmax_cycle = 2\n{POOLS}agents = [1, 3]", "mine.toml").study.sets
    assert (origin.sizes_of(0), origin.rules.of("1").max_cycle) == ((1, 3), 2)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (SET + 'objectives = ["cuont"]', r"sets no. 1: objectives names 'cuont'.* Did you mean 'count'"),
        (SET + 'objectives = "uk"', "needs every donor's age.* the pools of saidman-5x3"),
        ('require = ["p16"]\n' + SET, "mine.toml, line 1: require names 'p16'"),
        (POOLS + 'rules = "two.toml"', r"two.toml, line 2: agents.1 names '1'.*a.csv"),
        (POOLS + 'agent_value = "scroe"', "Did you mean 'score'"),
        (SET + 'rules = "three.toml"', "must name a rules file"),
        (SET + "agents = 2", "goes only with pools"),
        ("agents = 2\n" + POOLS, "must hold a table for each agent"),
        (SET + 'ties = "first"', "ties must be one of none, internal"),
    ],
)
def test_a_mistake_is_refused_before_anything_is_stored(text, message):
    with pytest.raises(InputError, match=message):
        sets(text)


@pytest.mark.parametrize("kind", ["solve", "simulation"])
@pytest.mark.parametrize("rule", ['require = ["p1"]', "max_agents = 2", 'objectives = ["count", "score"]'])
def test_a_rule_can_be_neither_added_to_a_run_nor_taken_from_it(kind, rule):
    plain, ruled = (studies.parse(f'kind = "{kind}"\n{SET}{more}', "mine.toml") for more in ("", rule))
    for name, first, second in (("added", plain, ruled), ("taken", ruled, plain)):
        adopt(Path(name), first)
        adopt(Path(name), first)
        with pytest.raises(InputError, match=f"{rule.split()[0]} was .*unset|{rule.split()[0]} was unset"):
            adopt(Path(name), second)


def test_a_run_keeps_its_rules_file_and_notices_an_edit():
    Path("mine.toml").write_text(SET + 'rules = "one.toml"')
    assert run("generate", "mine.toml", "--out", "run").exit_code == 0
    Path("one.toml").write_text("max_cycle = 4\nmax_chain = 1")
    assert read_run(Path("run")).study.sets[0].rules.objectives == ("count", "score")
    assert "objectives was" in run("generate", "mine.toml", "--out", "run").stderr


def test_infeasible_tasks_are_stored_and_reported():
    text = POOLS + 'require = ["c"]\nobjectives = ["count", "score"]\nmetrics = ["MaxRP", "RA"]\n'
    found = solve_here(Path("run"), text + 'timings = [{algorithm = "row-generation"}]')
    rows = {row["task"]: row for row in found.rows.to_pylist()}
    social, maxrp = rows["pools/a.csv/social/none"], rows["pools/a.csv/maxrp/none"]
    assert Rules(**json.loads(social["rules"])) == Rules(require=["c"], objectives=["count", "score"])
    assert [tuple(level.values()) for level in social["objectives"]] == [("count", 3, 3), ("score", 15, 15)]
    assert (maxrp["status"], maxrp["value"], maxrp["unserved"]) == ("infeasible", None, ["c"])
    assert "some agent would reject" in maxrp["cause"]
    assert re.search(r"done +infeasible.*\npools +6 +2 +0", run("status", "run").stdout)
    assert "Nothing to solve" in run("run", "run").stderr
    report = build(found)
    tables = tables_of(report)
    assert "keeps 100.0% of the optimum (1 of 2 instances infeasible)" in report.findings[0]
    assert "only the first objective, count. The later objectives" in report.findings[2]
    assert tables["mechanisms"].rows[0][:5] == ["pools", "2", "0", "1", "1.000‡"]
    assert tables["objectives"].rows == [
        ["pools", "count", "1", "4.00", "4.00"],
        ["pools", "score", "1", "20.00", "20.00"],
    ]
    assert [tables["timings"].records[0][key] for key in ("solved", "infeasible")] == [2, 1]


def test_a_simulation_records_its_rules_and_who_stays_unserved():
    text = f'kind = "simulation"\n{SET}rounds = 2\nmechanisms = "social"\nbehaviours = "truthful"\n'
    rules = (
        'require = ["p1"]\nforbid = [[1, 1], [1, 2], [1, 3], [2, 1], [3, 1]]\nobjectives = ["count", "score"]'
    )
    found = solve_here(Path("run"), text + rules)
    for row in found.rows.to_pylist():
        served = {name for exchange in row["exchanges"] for name in exchange["vertices"]}
        assert row["unserved"] == ["p1"] * ("p1" not in served)
        assert [levels[0]["value"] for levels in row["objectives"]] == list(map(sum, row["transplants"]))
        assert not any(by_agent[0] for by_agent in row["transplants"])
        assert json.loads(row["rules"])["require"] == ["p1"]


def test_export_gives_the_rules_and_the_tie_break():
    text = SET.replace("5x3", "9x3") + 'rules = "two.toml"\nexclude = ["p2"]\nties = "random"\nmetrics = "RT"'
    row = solve_here(Path("run"), text).rows.to_pylist()[2]
    printed = shlex.split(run("export", "run", "saidman-9x3", 1, "a.csv").stdout)
    solved = json.loads(run(*printed[1:], "--json").stdout)
    assert (solved["exchanges"], solved["rules"]) == (row["plan"], json.loads(row["rules"]))
    assert "holds no ids" in run("export", "run", "saidman-9x3", 1, "a.wmd").stderr


@pytest.mark.parametrize("kind", ["", 'kind = "simulation"\n'])
def test_rules_read_the_attributes_of_generated_pools_even_if_they_were_stored_without(kind, monkeypatch):
    def bare(pools):
        return to_table({name: replace(pool, stated=None) for name, pool in pools.items()})

    rules = 'objectives = ["count", "-cpra"]\nallow = "donor.blood_group == recipient.blood_group"\n'
    rounds = 'rounds = 2\nmechanisms = "maxrp"\n' if kind else 'metrics = ["MaxRP", "WA"]\n'
    text = kind + SET.replace("5x3", "12x3") + rounds + rules + 'columns = { cpra = "recipient.cpra" }'
    whole = solve_here(Path("whole"), text).rows
    for study in ("solves", "simulations"):
        monkeypatch.setattr(f"kepsolve_pipeline.studies.{study}.instances.to_table", bare)
    assert solve_here(Path("bare"), text).rows["objectives"] == whole["objectives"]
    assert set(whole["status"].to_pylist()) == {"optimal"}


def test_ties_act_on_the_mechanisms_of_ties_for(tmp_path):
    def tied(more):
        (tmp_path / "study.toml").write_text(f'{SET}metrics = ["MaxRP", "MaxInt"]\nties = "shared"\n{more}')
        return {task.mechanism: task for task in studies.load("study.toml").study.tasks() if task.index == 0}

    usual, more = tied(""), tied('ties_for = ["social", "maxrp"]')
    assert [name for name, task in usual.items() if task.ties] == ["social"]
    assert {name for name, task in more.items() if task.ties} == {"social", "maxrp"}
    assert [name for name in usual if not more[name].inputs.startswith(usual[name].inputs)] == ["maxrp"]
