"""A solver that fails in the middle leaves its last checked plan. The true optimum of maxrp here is 7."""

import json
import pickle
from pathlib import Path

import pytest

import kepsolve
from kepsolve import KepsolveError
from kepsolve.games import strategies
from kepsolve.games.side_by_side import Assessor
from tests.answers import enter_walkthrough, run, solver_of

OUTPUTS = ("-o", "plan.json", "-o", "plan.csv", "-o", "plan.html")


@pytest.fixture(autouse=True)
def _files(tmp_path, monkeypatch):
    enter_walkthrough(tmp_path, monkeypatch)


def raising(error):
    def fail(*_):
        raise error

    return fail


@pytest.mark.parametrize(
    ("error", "options"),
    [
        (IndexError("index 9 is out of bounds"), ""),
        (MemoryError(), "--time-limit 1000"),
        (KepsolveError("CBC ended without an answer"), "--compare"),
        (OverflowError("too large"), "--compare --time-limit 1000"),
        (IndexError("index 9 is out of bounds"), "--credits c.json"),
    ],
)
def test_the_command_writes_its_last_plan_and_exits_with_1(monkeypatch, error, options):
    monkeypatch.setattr(solver_of("maxrp"), "solve", raising(error))
    done = run("solve", "pool.csv", *options.split(), *OUTPUTS)
    plan, why = json.loads(Path("plan.json").read_text()), str(error) or "MemoryError"
    assert (done.exit_code, plan["status"], plan["value"]) == (1, "failed", 6)
    assert plan["bound"] >= 7
    assert "maxrp, 6 transplants (the solver failed, unproven; bound" in done.stdout
    for text in (done.stdout, done.stderr, plan["failure"], Path("plan.html").read_text("utf-8")):
        assert "the solver failed" in text
        assert why in text
    assert not list(Path().glob("c*.json"))
    assert run("verify", "pool.csv", "plan.csv").exit_code == 0


@pytest.mark.parametrize("limit", ["inf", "1000"])
@pytest.mark.parametrize("part", ["social", "withholding"])
def test_a_side_question_that_fails_does_not_cost_the_plan(monkeypatch, part, limit):
    owner, name = (solver_of("social"), "solve") if part == "social" else (strategies, part)
    monkeypatch.setattr(owner, name, raising(IndexError("lost")))
    done = run("solve", "pool.csv", "--compare", "--time-limit", limit, *OUTPUTS)
    plan = json.loads(Path("plan.json").read_text())
    assert (done.exit_code, plan["status"], plan["value"], plan["bound"]) == (1, "failed", 7, 7)
    assert "? not worked out, since the solver failed" in done.stdout


def test_a_round_is_not_booked_if_a_side_question_fails(monkeypatch):
    monkeypatch.setattr(Assessor, "_side_questions", lambda _: [raising(IndexError("lost"))])
    done = run("solve", "pool.csv", "--credits", "c.json")
    assert done.exit_code == 1
    assert "These credits are not booked." in done.stdout
    assert not list(Path().glob("c*.json"))


def test_a_bound_that_the_solver_itself_contradicts_is_not_shown(monkeypatch):
    def solve(engine, record):
        record.update_bound(6)
        raise KepsolveError("internal error: a plan beats a proven optimum")

    monkeypatch.setattr(solver_of("maxrp"), "solve", solve)
    plan = json.loads(run("solve", "pool.csv", "--json").stdout)
    assert plan["bound"] == plan["objectives"][0]["bound"] >= 7


def test_a_failure_before_any_plan_writes_nothing(monkeypatch):
    monkeypatch.setattr(solver_of("maxrp"), "start", raising(IndexError("lost")))
    done = run("solve", "pool.csv", *OUTPUTS)
    assert (done.exit_code, done.stdout, Path("plan.json").exists()) == (1, "", False)
    assert "the solver failed: IndexError: lost. It had found no plan yet" in done.stderr


@pytest.mark.parametrize(
    "call", [kepsolve.solve, kepsolve.assess, kepsolve.compare, lambda pool: kepsolve.play(pool, "maxrp", {})]
)
def test_the_library_keeps_the_plan_on_the_exception(monkeypatch, call):
    monkeypatch.setattr(solver_of("maxrp"), "solve", raising(IndexError("lost")))
    pool = kepsolve.read("pool.csv")
    with pytest.raises(KepsolveError, match="the solver failed: IndexError: lost") as caught:
        call(pool)
    result = pickle.loads(pickle.dumps(caught.value)).result
    assert isinstance(caught.value.__cause__, IndexError)
    assert (result.status, result.value) == ("failed", 6)
    assert result.bound >= 7
    assert kepsolve.verify(pool, result).rejection_proof


def test_the_callers_own_exceptions_pass_unchanged():
    pool, error = kepsolve.read("pool.csv"), LookupError("enough")
    with pytest.raises(LookupError):
        kepsolve.solve(pool, on_progress=raising(error))
    with pytest.raises(LookupError):
        kepsolve.solve(pool, raising(error))
