import json
import shlex
from dataclasses import replace
from fractions import Fraction as F
from pathlib import Path

import pytest
from click.testing import CliRunner

import kepsolve
from kepsolve.credits import Credits
from kepsolve.support.clock import OutOfTime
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
    done = CliRunner().invoke(main, shlex.split(line), catch_exceptions=False)
    assert done.exit_code == status, done.output
    return done


@pytest.mark.parametrize("mechanism", ["social", "maxint", "maxrp"])
def test_two_rounds_from_nothing(mechanism):
    first = run(f"solve pool.csv --mechanism {mechanism} --credits c.json --json")
    assert "all credits are 0" in first.stderr
    assert "all credits are 0" not in first.stdout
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


def another_pool(name, agents=POOL.agents):
    kepsolve.write(replace(POOL, ids=tuple(f"{v}-{name}" for v in POOL.ids), agents=agents), f"{name}.csv")


@pytest.mark.parametrize("more", ["", "--overwrite-credits", "--credits-out 'my ledger.json'"])
def test_a_round_is_not_settled_twice_and_the_advice_works(more):
    run("solve pool.csv --credits old.json --shares equal")
    Path("my plan.csv").write_text("donor,recipient\na,c\nc,a\n")
    run("settle pool.csv 'my plan.csv' --credits old.json --shares equal --credits-out right.json")
    files = {path: path.read_bytes() for path in Path().iterdir()}
    refusal = run(f"settle pool.csv 'my plan.csv' --credits old.round3.json --max-cycle 2 {more}", 2).stderr
    assert files == {path: path.read_bytes() for path in Path().iterdir()}
    assert "Warning" not in run(refusal.splitlines()[1].removeprefix("  kepsolve ")).stderr
    corrected = Credits.read("my ledger.json" if "out" in more else "old.round3.json")
    assert corrected == Credits.read("right.json")
    assert [booking.received for booking in corrected.history] == [{"A": 1, "B": 0, "C": 1}]


def test_the_same_pool_can_be_a_further_round():
    run("solve pool.csv --credits old.json -o plan.json")
    run("settle pool.csv plan.json --credits old.round3.json --book-again")
    assert "already hold" in run("solve pool.csv --credits old.round4.json").stderr
    assert [booking.round for booking in Credits.read("old.round5.json").history] == [3, 4, 5]


def test_an_earlier_round_is_corrected_in_later_credits():
    another_pool("may")
    Path("none.json").write_text('{"exchanges": []}')
    run("solve pool.csv --credits old.json -o plan.json")
    run("solve may.csv --credits old.round3.json -o may.json")
    fix = "settle pool.csv none.json --rebook --overwrite-credits --credits"
    assert "old.round4.json (after round 4)" in run(f"{fix} old.round3.json").stderr
    assert "After round 4 the credits are now" in run(f"{fix} old.round4.json").stdout
    run("settle may.csv may.json --credits old.round3.json --credits-out right.json")
    corrected, right = Credits.read("old.round4.json"), Credits.read("right.json")
    assert corrected == right
    assert [each.after for each in corrected.history] == [each.after for each in right.history]
    other_rule = "settle may.csv may.json --rebook --overwrite-credits --credits right.json --shares equal"
    assert "not in the proportions" in run(other_rule).stderr


def test_new_absent_and_respelled_agents_are_listed():
    another_pool("may", ("A", "b", "C"))
    shown = run("solve may.csv --credits old.json").stdout
    assert all(part in shown for part in ("at 0: A, C.", "kept: Z.", "b is B of the old credits"))
    assert Credits.read("old.round3.json").balances.keys() == {"A", "b", "C", "Z"}
    told = json.loads(run("solve may.csv --credits old.json --credits-out x.json --json").stdout)["credits"]
    assert (told["new"], told["absent"], told["respelled"]) == (["A", "C"], ["Z"], {"B": "b"})


def test_a_mistyped_file_is_told_with_its_neighbours():
    Path("broken.json").write_text('{"balances"')
    shown = run("solve pool.csv --credits olde.json").stderr
    assert "all credits are 0. Credits files beside it: old.json (after round 2)." in shown
    told = json.loads(run("solve pool.csv --credits oldie.json --json").stdout)["credits"]
    assert (told["file_found"], told["files_beside"]) == (False, ["old.json", "olde.round1.json"])


def test_the_ledger_shows_balances_history_and_changes_by_hand():
    assert "no record of 2 rounds" in run("ledger old.json -o old.html").stdout
    run("solve pool.csv --credits old.json")
    assert "old.round3.json" in run("ledger old.json").stderr
    rows = list(map(str.split, run("ledger old.round3.json").stdout.splitlines()))
    assert ["B", "1", "0.33", "1", "0.33"] in rows
    assert ["B", "1.00", "0.33", "1.33", "1", "0.33"] in rows
    told = json.loads(run("ledger old.round3.json --json").stdout)
    assert (told["balances"]["Z"], told["history"][0]["received"]["B"]) == (-1, 1)
    ledger = Credits.read("old.round3.json")
    replace(ledger, balances={**ledger.balances, "Z": 0, "Y": -1}).write("edited.json")
    assert "changed by hand for: Y, Z." in run("ledger edited.json").stdout


def ctrl_c(*_):
    raise KeyboardInterrupt


def out_of_time(*_):
    raise OutOfTime


@pytest.mark.parametrize(("choose", "written"), [(ctrl_c, False), (out_of_time, True)])
def test_a_search_that_is_cut_short_says_so(monkeypatch, choose, written):
    monkeypatch.setattr("kepsolve.credits.choice._Search.approach", choose)
    shown = run("solve pool.csv --credits old.json --time-limit 100").stdout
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
        ("settle pool.csv plan.json --credits old.json --rebook", "none to rebook"),
        ("settle pool.csv plan.json --credits old.json --rebook --book-again", "not both"),
        ("ledger olde.json", "beside it: old.json (after round 2)"),
        ("ledger old.json -o old.csv", ".html"),
    ],
)
def test_wrong_use(line, cause):
    Path("plan.json").write_text('{"exchanges": []}')
    assert cause in run(line, 2).stderr


def test_the_help_of_settle_has_its_own_words_for_the_credits():
    solve, settle = (" ".join(run(f"{name} --help").stdout.split()) for name in ("solve", "settle"))
    assert ("With --credits:" in solve, "With --credits:" in settle) == (True, False)
    assert "With --rebook, your latest credits" in settle
