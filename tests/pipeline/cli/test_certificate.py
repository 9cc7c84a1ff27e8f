"""``--certificate`` in solve, repair and verify."""

import doctest
import json
import shutil
from pathlib import Path

import pytest

from kepsolve.checker import listing
from kepsolve.rejection.explicit_program import ExplicitProgram
from tests import walkthrough
from tests.answers import DOCS, enter_walkthrough, run


@pytest.fixture(autouse=True)
def _files(tmp_path, monkeypatch):
    enter_walkthrough(tmp_path, monkeypatch)


def solve(*options, command=("solve", "pool.csv")):
    return run(*command, "-o", "plan.json", "--certificate", "proof.gz", *options)


def verify(*options, plan="plan.json"):
    return run("verify", "pool.csv", plan, "--certificate", "proof.gz", *options)


@pytest.mark.parametrize(("mechanism", "status"), [("maxrp", 0), ("maxint", 0), ("social", 1)])
def test_a_proof_is_written_and_checked(mechanism, status):
    solved = solve("--mechanism", mechanism, "--json")
    assert f"It proves that {mechanism} admits the plan, and none that is better" in solved.stderr
    answer = verify("--json", "-o", "audit.json")
    data = json.loads(answer.stdout)
    assert (answer.exit_code, data["optimal"], data["certificate"]["mechanism"]) == (status, True, mechanism)
    assert data["certificate"]["values"] == {"count": json.loads(solved.stdout)["value"]}
    assert json.loads(Path("audit.json").read_text()) == data
    assert f"Optimal: yes, among the plans of {mechanism}\n" in verify().stdout


def test_the_rules_and_the_mechanism_are_the_users():
    solve("--mechanism", "maxint", "--max-chain", "0", "-o", "plan.csv")
    assert verify("--max-chain", "0", "--mechanism", "maxint", plan="plan.csv").exit_code == 0
    for answer, cause in (
        (verify(), "proof.gz: the certificate does not hold at line "),
        (verify("--max-chain", "0", plan="plan.csv"), "line 1: it is not for the mechanism maxrp"),
        (verify("--max-chain", "0", "--mechanism", "social"), "line 1: it is not for the mechanism social"),
    ):
        assert (answer.exit_code, answer.stdout) == (2, "")
        assert cause in answer.stderr


def test_infeasible_rules_are_proven():
    Path("many.toml").write_text('[[limits]]\nsum = "count"\nat_least = 8\n')
    solved = solve("--rules", "many.toml")
    assert (solved.exit_code, "that maxrp has no plan within the rules" in solved.stderr) == (3, True)
    data = json.loads(verify("--rules", "many.toml", "--json").stdout)
    assert (data["optimal"], data["certificate"]["infeasible"]) == (False, True)
    assert "at least 8" in verify("--rules", "many.toml").stdout
    assert verify().exit_code == 2


def test_a_repair_shows_what_its_proof_rests_on():
    solve("--failed", "N1:N2", command=("repair", "pool.csv", "current.csv"))
    shown = verify().stdout
    assert all(words in shown for words in ("Optimal: yes", "(standing ", "Repair of, ", "file: N1 -> N2"))
    plan = json.loads(Path("plan.json").read_text())
    plan["repair"]["earlier_exchanges"] = []
    Path("plan.json").write_text(json.dumps(plan))
    assert verify().exit_code == 2


def test_at_a_time_limit_only_a_bound_is_claimed():
    assert "It proves only a bound" in solve("--time-limit", "0").stderr
    assert "Optimal: not established" in verify().stdout
    assert json.loads(verify("--json").stdout)["optimal"] is False
    assert verify("--time-limit", "0").exit_code == 4


def test_an_integer_program_leaves_time_for_the_certificate(monkeypatch):
    allowed = []
    monkeypatch.setattr(ExplicitProgram, "complete", lambda self, result, clock: allowed.append(clock.left))
    solve("-o", "model.lp", "--time-limit", 10_000)
    run("solve", "pool.csv", "-o", "model.lp", "--time-limit", 10_000)
    assert allowed == pytest.approx([5_000, 10_000], rel=0.1)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--max-coalition", "2"], "do not cover side deals"),
        (["--credits", "credits.json"], "neither --credits nor --alternatives"),
        (["--alternatives", "1"], "neither --credits nor --alternatives"),
        (["--without", "north"], "is for the whole pool"),
        (["--certificate", "pool.owners.csv"], "would overwrite the input"),
        (["--certificate", "plan.json"], "would overwrite a file of --out"),
        (["--certificate", "."], "it is a folder"),
        ([], "needs a list of all exchanges"),
    ],
)
def test_refusals_come_before_the_solve(options, cause, monkeypatch):
    monkeypatch.setattr(listing, "MAX_EXCHANGES", 1000 if options else 2)
    answer = solve(*options)
    assert (answer.exit_code, answer.stdout, Path("plan.json").exists()) == (2, "", False)
    assert cause in answer.stderr


def test_verify_refuses_what_it_cannot_use():
    assert "proof.gz: cannot read the file" in verify(plan="current.csv").stderr
    assert (
        "give it with --certificate" in run("verify", "pool.csv", "current.csv", "--mechanism=maxrp").stderr
    )


def test_the_python_example_of_the_manual_holds():
    outcome = doctest.testfile(str(DOCS / "certificates.md"), module_relative=False)
    assert outcome.attempted > 4
    assert not outcome.failed


@pytest.mark.skipif(not shutil.which("bash"), reason="the page's commands need bash")
@pytest.mark.slow
def test_a_referees_path_prints_what_the_manual_shows(tmp_path):
    page = DOCS / "certificates.md"
    assert page.read_text().count("\n$ kepsolve ") > 3
    assert walkthrough.as_run(tmp_path, page) == page.read_text()
