import json
import signal
import threading
import time
from pathlib import Path

import pytest

import kepsolve
from kepsolve.rejection import audit as auditing
from kepsolve.support.clock import Clock
from kepsolve_pipeline.cli import anytime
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


def test_totals_that_are_not_those_of_the_exchanges_are_pointed_out():
    plan = json.loads(run("solve", "pool.csv", "--json").stdout)

    def warnings(changes, *options):
        Path("plan.json").write_text(json.dumps(plan | changes))
        done = run("verify", "pool.csv", "plan.json", *options)
        assert done.exit_code == 0
        return done.stderr

    assert 'plan\'s "transplants" is 9, but its exchanges give 7. The audit' in warnings({"transplants": 9})
    assert 'give 7, and its "value" is 7.5, but its exchanges' in warnings({"transplants": 0, "value": 7.5})
    assert '"value"' not in warnings({"value": 9}, "--social-value", "score")
    assert not warnings({"value": 9, "rules": None, "transplants": None})


def test_the_value_of_a_repair_is_not_held_against_the_first_objective():
    run("repair", "pool.csv", "current.csv", "--failed", "N1:S1", "-o", "plan.json")
    plan = json.loads(Path("plan.json").read_text())
    assert plan["value"] != plan["transplants"]
    assert "Warning" not in run("verify", "pool.csv", "plan.json").stderr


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


@pytest.fixture
def hard(monkeypatch):
    """Makes the check of one agent call ``step`` with its clock until that says it is done."""

    def make(name, step=lambda clock: time.sleep(0.01) or clock.check()):
        real = auditing.best_rejection

        def best_rejection(problem, plan, agent, clock, **options):
            while problem.pool.agents[agent] == name and not step(clock):
                pass
            return real(problem, plan, agent, clock, **options)

        monkeypatch.setattr(auditing, "best_rejection", best_rejection)

    run("verify", "pool.csv", "current.csv")  # Loads the solvers, so that a short limit suits the easy agent.
    return make


@pytest.mark.parametrize(
    ("agent", "verdict", "words", "on_page"),
    [
        ("north", None, "not established, so the plan is not known to be safe", "Not known to be safe"),
        ("south", False, "no, at least 1 of 2 agents would reject", "Yes: at least 1 of 2 agents"),
    ],
)
def test_a_hard_agent_alone_stays_unchecked_at_the_limit(hard, agent, verdict, words, on_page):
    hard(agent)
    done = run("verify", "pool.csv", "current.csv", "--time-limit", 1, "-o", "a.json", "-o", "a.html")
    audit, page = json.loads(Path("a.json").read_text()), Path("a.html").read_text("utf-8")
    assert (done.exit_code, audit["rejection_proof"], audit["unchecked"]) == (4, verdict, [agent])
    assert f"Rejection-proof: {words}\nUnchecked agents: {agent!r}\n" in done.stdout
    assert next(line for line in done.stdout.splitlines() if line.startswith(agent)).split()[-2:] == [
        "?",
        "?",
    ]
    assert on_page in page
    assert f"may or may not gain by rejecting: agent {agent}." in page
    assert "plan is safe" not in page
    assert "A safe plan" not in page
    assert "--time-limit" not in done.stdout


def test_an_agent_that_needs_more_than_its_first_turn_gets_it(hard):
    hard("south", lambda clock: clock.left > 100 or Clock(0).check())
    assert run("verify", "pool.csv", "current.csv", "--time-limit", 1000).exit_code == 1
    assert run("verify", "pool.csv", "current.csv").exit_code == 1


def test_the_library_leaves_the_verdict_open_without_time():
    pool = kepsolve.read("pool.csv")
    audit = kepsolve.verify(pool, kepsolve.solve(pool), time_limit=0)
    assert (audit.rejection_proof, audit.unchecked, audit.transplants) == (None, ("north", "south"), 7)
    assert kepsolve.verify(pool, kepsolve.solve(pool), time_limit=1000).rejection_proof is True
    (deviation,) = kepsolve.verify(pool, kepsolve.read_plan("current.csv", pool)).deviations
    assert (deviation.recipients_lose, deviation.recipients_gain) == (("S1", "S2"), ("N3",))


@pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="needs POSIX timers")
def test_a_check_that_ignores_the_limit_is_cut_off(hard, monkeypatch):
    hard("north", lambda clock: time.sleep(600))
    monkeypatch.setattr(anytime, "GRACE_SECONDS", 0)
    done = run("verify", "pool.csv", "current.csv", "--time-limit", 0.5, "--json")
    assert done.exit_code == 4
    assert "north" in json.loads(done.stdout)["unchecked"]


def test_a_long_audit_says_how_far_it_is_and_ctrl_c_prints_that(hard, monkeypatch):
    said, say = threading.Event(), anytime.say
    monkeypatch.setattr(anytime, "AUDIT_REMINDER_SECONDS", 0.05)
    monkeypatch.setattr(anytime, "say", lambda text: (say(text), "now 'north'" in text and said.set()))
    hard("north", lambda clock: said.wait(60) and signal.default_int_handler(signal.SIGINT, None))
    done = run("verify", "pool.csv", "current.csv", "--json")
    assert (done.exit_code, json.loads(done.stdout)["unchecked"]) == (130, ["north"])
    assert "1 of 2 agents checked, now 'north'" in done.stderr


def test_a_solver_that_fails_gives_a_message_and_no_verdict(hard):
    hard("north", lambda clock: [][0])
    done = run("verify", "pool.csv", "current.csv")
    assert (done.exit_code, done.stdout) == (1, "")
    assert "the solver failed: IndexError" in done.stderr


def test_safe_is_said_to_mean_against_one_agent_acting_alone():
    solved = run("solve", "pool.csv", "-o", "plan.json", "-o", "plan.html")
    audited = run("verify", "pool.csv", "plan.json", "-o", "audit.html")
    pages = [Path(name).read_text("utf-8") for name in ("plan.html", "audit.html")]
    for text in (solved.stdout, audited.stdout, *pages):
        assert "against one agent acting alone" in text
