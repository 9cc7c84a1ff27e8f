"""Side deals and absent agents on the command line, in pages and in studies."""

import csv
import json
import shutil
from pathlib import Path

import pytest

import kepsolve
from kepsolve_pipeline.report.statistics import proportion
from tests import walkthrough
from tests.answers import DOCS, run
from tests.kepsolve.mechanisms.test_side_deals import WITHOUT_PLAN, stop_the_search, written

SCORES = "--agent-value", "score"
PAIRS = *SCORES, "--max-coalition", 2


@pytest.fixture(autouse=True)
def _files(tmp_path, monkeypatch):
    shutil.copytree(DOCS / "side-deals", tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)


@pytest.mark.skipif(not shutil.which("bash"), reason="the manual's commands need bash")
@pytest.mark.slow
def test_the_manual_prints_what_it_shows(tmp_path):
    page = DOCS / "side-deals.md"
    assert "would make a side deal" in page.read_text()
    assert walkthrough.as_run(tmp_path, page) == page.read_text()


def test_an_audit_shows_the_deal():
    run("solve", "pool.csv", *SCORES, "-o", "plan.json", "-o", "plan.html")
    assert "Side deals were not checked" in Path("plan.html").read_text()
    assert run("verify", "pool.csv", "plan.json", *SCORES).exit_code == 0
    done = run("verify", "pool.csv", "plan.json", *SCORES, "--max-coalition", "all", "--json", "-o", "a.html")
    audit = json.loads(done.stdout)
    assert (done.exit_code, audit["rejection_proof"], audit["coalition_proof"]) == (1, True, False)
    assert "Warning" not in done.stderr
    (deal,) = audit["coalitions"]
    assert (deal["agents"], deal["gains"]) == (["north", "south"], {"north": 5, "south": 3})
    assert (deal["recipients_lose"], deal["others_lose"]) == (["w1", "w2"], 2)
    page = Path("a.html").read_text()
    assert "north gains 5 in score" in page
    assert "were not checked" not in page
    assert run("verify", "pool.csv", "plan.json", *PAIRS, "--coalition-margin", 3).exit_code == 0


def test_unchecked_sets_are_named():
    run("solve", "pool.csv", *SCORES, "-o", "plan.csv")
    done = run("verify", "pool.csv", "plan.csv", *PAIRS, "--time-limit", 0, "-o", "a.json", "-o", "a.html")
    assert done.exit_code == 4
    assert "Unchecked sets: north + south; north + west; south + west" in done.stdout
    assert "north + south" in Path("a.html").read_text()
    audit = json.loads(Path("a.json").read_text())
    assert (audit["coalition_proof"], len(audit["unchecked_coalitions"])) == (None, 3)


def test_mechanisms_are_compared_and_no_page_claims_too_much():
    done = run("solve", "pool.csv", *PAIRS, "--compare", "-o", "plan.html", "-o", "plan.json")
    assert ["Coalition-proof", "no", "no", "yes"] in [line.split() for line in done.stdout.splitlines()]
    assert "No rejection-proof plan that withstands side deals has more" in Path("plan.html").read_text()
    assert json.loads(Path("plan.json").read_text())["coalition_price"]["high"] == 2


def test_a_page_for_one_agent_names_no_deal():
    flags = "--mechanism", "social", "--contributions", "--for", "west"
    assert "north and south would make" in run("solve", "pool.csv", *PAIRS, *flags, "-o", "w.html").stdout
    page = Path("w.html").read_text()
    assert "side deals of up to 2 agents" in page
    assert [word for word in ("north", "south", "Adds to", "would make") if word in page] == []


def test_no_unblocked_plan(tmp_path):
    Path("pool.owners.csv").unlink()
    written(WITHOUT_PLAN, tmp_path)
    done = run("solve", "pool.csv", "--rules", "rules.toml", "-o", "plan.html", "-o", "plan.json")
    assert done.exit_code == 3
    for text in (done.stdout, Path("plan.html").read_text()):
        assert "Cause: coalitions" in text
        assert "--coalition-margin" in text
    plan = json.loads(Path("plan.json").read_text())
    assert (plan["status"], plan["conflict"]["cause"]) == ("infeasible", "coalitions")


def test_a_fallback_is_marked_and_not_booked(tmp_path, monkeypatch):
    Path("pool.owners.csv").unlink()
    written(WITHOUT_PLAN, tmp_path)
    stop_the_search(monkeypatch)
    line = "solve", "pool.csv", "--rules", "rules.toml", "--time-limit", 60, "-o", "p.html", "-o", "p.json"
    for more in ((), ("--alternatives", 2), ("--credits", "credits.json")):
        done = run(*line, *more)
        plan = json.loads(Path("p.json").read_text())
        assert (done.exit_code, plan["status"], plan["fallback"]) == (0, "time_limit", True)
        assert (plan["coalition_proof"], plan["price"]) == (False, None)
        assert not plan.get("alternatives")
        assert "would make a side deal" in done.stdout
        for text in (done.stdout, done.stderr, Path("p.html").read_text()):
            assert "only a fallback" in text
    assert not Path("credits.json").exists()


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (("--max-coalition", "two"), '--max-coalition: must be a whole number, 1 or more, or "all"'),
        (("--max-coalition", 0), "--max-coalition"),
        (("--coalition-margin", "nan"), "--coalition-margin: must be a number, 0 or more"),
        (("--without", "nort"), "no agent of the pool"),
        (("--without", "north", "--without", "south", "--without", "west"), "every agent"),
        (("--without", "west", "--credits", "c.json"), "without --credits"),
    ],
)
def test_bad_flags_are_refused(flags, message):
    done = run("solve", "pool.csv", *flags)
    assert done.exit_code == 2
    assert message in done.stderr


def test_too_many_sets_are_refused_by_every_command():
    kepsolve.write(kepsolve.generate("delorme", [2] * 13), "many.csv")
    Path("plan.json").write_text('{"exchanges": []}')
    sets = 'max_coalition = "all"\n[[sets]]\nprofiles = ["delorme"]\nsizes = ["2x13"]\n'
    Path("study.toml").write_text(f"instances = 1\n{sets}")
    lines = [("solve", "many.csv", "--mechanism", "social"), ("verify", "many.csv", "plan.json")]
    for line in [
        *((*each, "--max-coalition", "all") for each in lines),
        ("run", "study.toml", "--out", "out"),
    ]:
        done = run(*line)
        assert done.exit_code == 2
        assert "at most 5,000" in done.stderr


def test_the_json_without_an_agent():
    done = run("solve", "pool.csv", *SCORES, "--without", "west", "--contributions", "--json", "-o", "p.html")
    plan = json.loads(done.stdout)
    assert (plan["without"], plan["transplants"], plan["with_all"]["transplants"]) == (["west"], 2, 7)
    expected = {"others_with": 1, "others_without": 0, "adds": 1, "gets": 9, "proven": True}
    assert plan["contributions"]["north"] == expected
    assert "What changes without west" in Path("p.html").read_text()


def test_wilsons_interval():
    assert proportion(0, 10) == pytest.approx((0, 0, 0.2775), abs=1e-4)
    assert proportion(5, 10) == pytest.approx((0.5, 0.2366, 0.7634), abs=1e-4)


@pytest.mark.slow
def test_a_study_reports_side_deals():
    Path("pools").mkdir()
    for name in ("pool.csv", "pool.owners.csv"):
        shutil.copy(name, "pools")
    Path("study.toml").write_text(
        'metrics = ["MaxRP"]\nagent_value = "score"\nmax_coalition = [1, "all"]\n[[sets]]\npools = "pools"\n'
    )
    assert run("run", "study.toml", "--out", "out", "--workers", 1).exit_code == 0
    assert run("report", "out").exit_code == 0
    (row,) = csv.DictReader(Path("out/report/side-deals.csv").read_text().splitlines())
    figures = [float(row[key]) for key in ("blocked_rejection-proof", "no_plan", "undecided", "kept")]
    assert figures == pytest.approx([1, 0, 0, 5 / 7], abs=1e-3)
