import contextlib
import json
import os
import re
import select
import signal
import subprocess
import sys
import threading
import time
from fractions import Fraction
from pathlib import Path

import pytest

import kepsolve
from kepsolve import mechanisms
from kepsolve.games import strategies
from kepsolve.problem import Problem
from kepsolve.support.clock import NO_LIMIT
from kepsolve_pipeline.cli import anytime
from tests.answers import awkward_pool, enter_walkthrough, run, solver_of


@pytest.fixture(autouse=True)
def _files(tmp_path, monkeypatch):
    enter_walkthrough(tmp_path, monkeypatch)


def solved(*options):
    done = run("solve", "pool.csv", "--json", *options)
    assert (done.exit_code, done.stderr) == (0, "")
    return json.loads(done.stdout)


def test_the_json_keeps_its_contract():
    plan = solved()
    expected = {"mechanism": "maxrp", "status": "optimal", "value": 7, "bound": 7, "transplants": 7}
    assert plan.items() >= {**expected, "rejection_proof": True, "format_version": 1}.items()
    assert plan["exchanges"][0] == {"kind": "chain", "vertices": ["D1", "N5"], "last_donor": "N5"}
    assert plan["agents"]["south"] == {"value": 2, "transplants": 2}
    assert plan["price"] == {"low": 1, "high": 1, "social_value": 8, "social_bound": 8, "proven": True}


@pytest.mark.parametrize(
    ("options", "value"),
    [
        ("--mechanism social", 8),
        ("--mechanism maxint", 6),
        ("--max-cycle 2", 7),
        ("--max-chain 0", 6),
        ("--shared-chains", 8),
        ("--agent-value score", 8),
        ("--social-value score", 340),
        ("--algorithm row-generation --no-tiebreak", 7),
        ("--time-limit inf", 7),
        ("--time-limit 1e300", 7),
    ],
)
def test_options_reach_the_solver(options, value):
    assert solved(*options.split())["value"] == value


@pytest.mark.parametrize("mechanism", ["social", "maxint", "maxrp"])
def test_the_comparison_is_the_same_whichever_plan_is_asked_for(mechanism):
    compared = solved("--compare", "--mechanism", mechanism, "--time-limit", 1000)["comparison"]
    figures = {
        n: (o["value"], o["all_reject"]["value"], o["all_withhold"]["value"]) for n, o in compared.items()
    }
    assert figures == {"social": (8, 7, 6), "maxint": (6, 6, 6), "maxrp": (7, 7, 6)}


def test_a_pool_without_exchanges_gives_an_empty_plan_that_verifies():
    rules = ("--max-cycle", 0, "--max-chain", 0)
    done = run("solve", "pool.csv", *rules, "--compare", "-o", "plan.csv", "-o", "plan.html")
    assert "maxrp, 0 transplants (optimal)" in done.stdout
    assert "no exchanges" in Path("plan.html").read_text("utf-8")
    assert run("verify", "pool.csv", "plan.csv", *rules).exit_code == 0


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("absent.csv", "no such file"),
        ("pool.csv --max-cycle -1", "--max-cycle"),
        ("pool.csv --time-limit -1", "--time-limit"),
        ("pool.csv --time-limit nan", "--time-limit"),
        ("pool.csv --out plan.pdf", ".json, .csv, .html, .lp or .mps"),
        ("pool.csv --out .", "folder"),
        ("pool.csv --out pool.owners.csv", "would overwrite the input"),
    ],
)
def test_bad_input_is_refused_before_solving(arguments, cause):
    done = run("solve", *arguments.split())
    assert (done.exit_code, done.stdout) == (2, "")
    assert cause in done.stderr


def test_ties_serve_every_mechanism_but_not_credits():
    assert solved("--ties", "internal", "--mechanism", "social")["value"] == 8
    assert solved("--ties", "random", "--compare")["value"] == 7
    done = run("solve", "pool.csv", "--ties", "internal", "--credits", "credits.json")
    assert done.exit_code == 2
    assert "Give --ties or --credits, not both" in done.stderr


def test_a_file_that_can_no_longer_be_written_costs_neither_the_plan_nor_the_other_files(monkeypatch):
    solve = mechanisms.run
    monkeypatch.setattr(mechanisms, "run", lambda *arguments: Path("new").touch() or solve(*arguments))
    done = run("solve", "pool.csv", "-o", "new/plan.csv", "-o", "plan.json")
    assert done.exit_code == 2
    assert "cannot write" in done.stderr
    assert "7 transplants" in done.stdout
    assert json.loads(Path("plan.json").read_text())["value"] == 7


def test_ids_cannot_steer_the_terminal():
    arcs = [("a\x1b[2J", "b", 1), ("b", "a\x1b[2J", 1)]
    kepsolve.write(kepsolve.Pool.build(arcs, {"a\x1b[2J": "x\x07", "b": "y"}), "odd.parquet")
    assert r"cycle a\x1b[2J -> b -> a\x1b[2J  (x\x07, y)" in run("solve", "odd.parquet").stdout
    kepsolve.write(awkward_pool(), "awkward.parquet")
    assert "[red]x" in run("solve", "awkward.parquet").stdout


@pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="needs POSIX timers")
def test_a_step_that_ignores_the_limit_is_cut_off_and_marked(monkeypatch):
    monkeypatch.setattr(strategies, "withholding", lambda *_: time.sleep(600) or pytest.fail("not cut off"))
    done = run("solve", "pool.csv", "--compare", "--time-limit", 0)
    assert done.exit_code == 0
    assert "Rejection-proof: yes" in done.stdout
    assert "? not worked out in the time" in done.stdout


@pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="needs POSIX timers")
def test_a_cut_off_that_compiled_code_turns_into_another_error_is_no_failure(monkeypatch):
    def solve(*_):
        with contextlib.suppress(BaseException):
            time.sleep(600)
        raise TypeError("argument 1 has the wrong type")

    monkeypatch.setattr(solver_of("maxrp"), "solve", solve)
    monkeypatch.setattr(anytime, "GRACE_SECONDS", 0)
    assert solved("--time-limit", 0.5)["status"] == "time_limit"


@pytest.fixture
def slow_agent(monkeypatch):
    """North's own problem is solved only once the test says so."""
    solved, alone = threading.Event(), Problem.alone

    def wait(problem, agent, clock=NO_LIMIT):
        while problem.pool.agents[agent] == "north" and not solved.wait(0.01):
            clock.check()
        return alone(problem, agent, clock)

    say = anytime.say
    monkeypatch.setattr(Problem, "alone", wait)
    monkeypatch.setattr(anytime, "say", lambda text: (say(text), solved.set()))
    monkeypatch.setattr(anytime, "GRACE_SECONDS", 0)


@pytest.mark.parametrize("mechanism", ["maxrp", "maxint"])
def test_an_agents_own_problem_that_overruns_is_named_and_finished(slow_agent, mechanism):
    done = run("solve", "pool.csv", "--mechanism", mechanism, "--time-limit", 0, "-o", "plan.json")
    assert done.exit_code == 0
    assert "the own problem of agent 'north'" in done.stderr
    assert "--stop-on-time" in done.stderr
    assert run("verify", "pool.csv", "plan.json").exit_code == 0


def test_stopping_on_time_marks_the_plan_as_not_known_to_be_safe(slow_agent):
    done = run("solve", "pool.csv", "--time-limit", 1, "--stop-on-time", "-o", "plan.json")
    plan = json.loads(Path("plan.json").read_text())
    assert (done.exit_code, plan["status"], plan["rejection_proof"]) == (0, "time_limit", None)
    assert "not known" in done.stdout
    assert plan["bound"] >= 7


def test_a_plan_that_is_not_known_to_be_safe_is_not_booked(slow_agent, monkeypatch):
    thirds = [Fraction(8, len(agents := kepsolve.read("pool.csv").agents))] * len(agents)
    monkeypatch.setattr("kepsolve_pipeline.cli.credit_round.watched_shares", lambda *_: thirds)
    done = run("solve", "pool.csv", "--time-limit", 1, "--stop-on-time", "--credits", "new.json")
    assert done.exit_code == 0
    assert "No credits were written" in done.stderr
    assert not Path("new.json").exists()


def test_a_run_without_a_limit_says_what_it_holds(monkeypatch):
    said, reminded, solve = [], threading.Event(), solver_of("maxrp").solve

    def say(text):
        said.append(text)
        if "Ctrl-C stops, and keeps that plan" in text:
            reminded.set()

    monkeypatch.setattr(anytime, "REMINDER_SECONDS", 0.2)
    monkeypatch.setattr(anytime, "say", say)
    monkeypatch.setattr(
        solver_of("maxrp"), "solve", lambda *arguments: reminded.wait(60) and solve(*arguments)
    )
    assert solved()["status"] == "optimal"
    assert any(re.search(r"has 6 transplants and the value 6, and the bound is \d", text) for text in said)


def test_ctrl_c_before_any_plan_prints_none(monkeypatch):
    monkeypatch.setattr(mechanisms, "run", lambda *_: signal.default_int_handler(signal.SIGINT, None))
    done = run("solve", "pool.csv")
    assert (done.exit_code, done.stdout) == (130, "")
    assert "before the first plan" in done.stderr


def read_until(terminal, text):
    seen = b""
    while text not in seen:
        assert select.select([terminal], [], [], 120)[0], seen
        seen += os.read(terminal, 4096)
    return seen


@pytest.mark.skipif(not hasattr(os, "openpty"), reason="needs a pseudo-terminal")
def test_a_terminal_shows_progress_and_ctrl_c_prints_the_best_plan():
    pool = kepsolve.generate("saidman-web", [50, 50], ndds=4, seed=1)  # Minutes of row generation.
    kepsolve.write(pool, "hard.csv")
    main = "import signal; signal.signal(2, signal.default_int_handler)"
    main += "; from kepsolve_pipeline.cli import main; main()"
    options = "solve hard.csv --agent-value score --algorithm row-generation --no-tiebreak --json -o plan.csv"
    terminal, stderr = os.openpty()
    with subprocess.Popen(
        [sys.executable, "-c", main, *options.split()],
        stdout=subprocess.PIPE,
        stderr=stderr,
        env={**os.environ, "TERM": "xterm", "COLUMNS": "100"},
        start_new_session=True,
    ) as process:
        try:
            os.close(stderr)
            assert b"maxrp: value" in read_until(terminal, b"Ctrl-C prints")
            os.killpg(process.pid, signal.SIGINT)
            assert b"Traceback" not in read_until(terminal, b"Interrupted: this is the best plan so far")
            plan = json.loads(process.communicate(timeout=120)[0])
        finally:
            process.kill()
            os.close(terminal)
    assert (process.returncode, plan["status"], plan["price"]) == (0, "time_limit", None)
    assert plan["value"] < plan["bound"]
    assert all(plan["agents"][name]["value"] >= alone > 0 for name, alone in plan["alone"].items())
    assert run("verify", "hard.csv", "plan.csv", "--agent-value", "score").exit_code == 0
