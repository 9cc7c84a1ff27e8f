import json
from fractions import Fraction as F
from pathlib import Path

import pytest
from click.testing import CliRunner

import kepsolve
from kepsolve.credits import Credits, rounds
from kepsolve_pipeline.cli import main

# A's only pair can swap with B's or with C's. The Shapley shares are 4/3, 1/3 and 1/3.
POOL = kepsolve.Pool.build(
    [("a", "b", 1), ("b", "a", 1), ("a", "c", 1), ("c", "a", 1)], {"a": "A", "b": "B", "c": "C"}
)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    kepsolve.write(POOL, "pool.csv")
    Credits({"B": 1, "Z": -1}, rounds=2).write("old.json")
    return tmp_path


def run(line, status=0):
    done = CliRunner().invoke(main, line.split(), catch_exceptions=False)
    assert done.exit_code == status, done.output
    return done


@pytest.mark.parametrize("mechanism", ["social", "maxint", "maxrp"])
def test_two_rounds_from_nothing(mechanism):
    first = run(f"solve pool.csv --mechanism {mechanism} --credits c.json --json")
    assert "all credits are 0" in first.stderr
    second = run(f"solve pool.csv --mechanism {mechanism} --credits c.round1.json --json")
    plans = [json.loads(done.stdout) for done in (first, second)]
    assert [(plan["status"], plan["rejection_proof"]) for plan in plans] == [("optimal", True)] * 2
    assert sorted(plan["credits"]["received"]["B"] for plan in plans) == [0, 1]
    assert Credits.read("c.round2.json") == Credits({"A": F(2, 3), "B": F(-1, 3), "C": F(-1, 3)}, 2)


def test_the_old_file_is_replaced_only_when_asked():
    old = Path("old.json").read_bytes()
    shown = run("solve pool.csv --credits old.json --shares equal").stdout
    assert ["B", "1.00", "0.67", "1.67", "1", "0.67"] in map(str.split, shown.splitlines())
    assert ["Z", "-1.00", "absent", "-1.00"] in map(str.split, shown.splitlines())
    for wrong in (
        "",
        "--credits-out old.json",
        "--credits-out new.json -o old.json",
        "--overwrite-credits -o old.json",
    ):
        run(f"solve pool.csv --credits old.json {wrong}", 2)
    assert Path("old.json").read_bytes() == old
    run("solve pool.csv --credits old.json --shares equal --overwrite-credits")
    assert Credits.read("old.json") == Credits.read("old.round3.json")


def test_settling_on_the_whole_plan_and_on_none_of_it():
    run("solve pool.csv --credits old.json -o plan.json")
    run("settle pool.csv plan.json --credits old.json --credits-out whole.json")
    assert Credits.read("whole.json") == Credits.read("old.round3.json")
    Path("plan.json").write_text('{"exchanges": []}')
    done = run("settle pool.csv plan.json --credits old.json --credits-out none.json --json")
    assert json.loads(done.stdout)["credits"]["after"] == {"A": 0, "B": 1, "C": 0, "Z": -1}


def ctrl_c(*_):
    raise KeyboardInterrupt


def out_of_time(problem, mechanism, plan, *_):
    return plan, False


@pytest.mark.parametrize(("choose", "written"), [(ctrl_c, False), (out_of_time, True)])
def test_a_search_that_is_cut_short_says_so(monkeypatch, choose, written):
    monkeypatch.setattr(rounds, "choose", choose)
    shown = run("solve pool.csv --credits old.json").stdout
    assert "2 transplants" in shown
    assert "cut short" in shown
    assert Path("old.round3.json").exists() == written


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("solve pool.csv --shares equal", "need --credits"),
        ("solve pool.csv --credits old.json --compare", "not both"),
        ("solve pool.csv --credits pool.csv", "not valid JSON"),
        ("solve pool.csv --credits .", "folder"),
        ("solve pool.csv --credits old.json --credits-out pool.csv --overwrite-credits", "holds no credits"),
        ("settle pool.csv plan.json", "--credits FILE"),
    ],
)
def test_wrong_use(line, cause):
    assert cause in run(line, 2).stderr
