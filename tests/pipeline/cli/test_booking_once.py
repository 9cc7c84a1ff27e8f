"""No edit of the pool, second command or crash lets a round be booked twice or lost."""

import contextlib
import json
import shlex
import signal
import subprocess
import sys
import threading
from pathlib import Path

import pytest
from click.testing import CliRunner

import kepsolve
from kepsolve.credits import Credits, coalitions, fair_shares
from kepsolve.credits.ledger import balances
from kepsolve_pipeline.cli import anytime, main, share_progress

SWAP, TRIANGLE = [("a1", "b1"), ("b1", "a1")], [("a2", "b2"), ("b2", "b3"), ("b3", "a2")]
OWNERS = {"a1": "A", "a2": "A", "b1": "B", "b2": "B", "b3": "B", "a9": "A", "b9": "B"}
OTHERS = [("a9", "b9"), ("b9", "a9")]
# January's pool, the same after a crossmatch ruled out the swap, and two pools of April.
POOLS = {"january": SWAP + TRIANGLE, "edited": TRIANGLE, "april": OTHERS, "retry": SWAP + OTHERS}
IN_PLACE = "--credits c.json --overwrite-credits"


@pytest.fixture(autouse=True)
def _files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, arcs in {**POOLS, "none": []}.items():
        kepsolve.write(kepsolve.Pool.build(arcs or SWAP[:1], OWNERS), f"{name}.csv")
        Path(f"{name}.plan.csv").write_text("donor,recipient\n" + "".join(f"{u},{v}\n" for u, v in arcs))
    Path("nothing.json").write_text('{"exchanges": []}')


def run(line, status=0):
    done = CliRunner().invoke(main, shlex.split(line), catch_exceptions=False)
    assert done.exit_code == status, done.output
    return done


def booked(path="c.json"):
    return [sum(each.received.values()) for each in Credits.read(path).history]


def test_an_edited_pool_is_not_settled_twice_and_the_advice_corrects_the_round():
    run("solve january.csv --credits c.json")
    refusal = run("settle edited.csv edited.plan.csv --credits c.round1.json", 2).stderr
    assert "the transplant from 'a2' to 'b2' and 2 more of this plan (round 1" in refusal
    assert not Path("c.round2.json").exists()
    run(refusal.splitlines()[1].removeprefix("  kepsolve "))
    assert booked("c.round1.json") == [3]


@pytest.mark.parametrize(
    "line",
    [f"edited.csv {IN_PLACE}", "edited.csv --credits c.json", f"january.csv {IN_PLACE}"],
)
def test_solve_shows_a_repeat_and_books_it_only_when_told(line):
    run(f"solve january.csv {IN_PLACE}")
    done = run(f"solve {line} -o plan.json", 2)
    assert "These credits are not booked" in done.stdout
    assert (booked(), Path("c.round2.json").exists(), Path("plan.json").exists()) == ([5], False, True)
    assert "Warning" not in run(f"solve {line} --book-again").stderr
    assert len(booked("c.json" if "overwrite" in line else "c.round2.json")) == 2


def test_a_round_that_plans_again_what_fell_through_does_not_replace_the_first():
    run(f"solve january.csv {IN_PLACE}")
    assert "first correct round 1" in run(f"settle retry.csv retry.plan.csv {IN_PLACE}", 2).stderr
    assert "--round N" in run(f"settle retry.csv retry.plan.csv {IN_PLACE} --rebook", 2).stderr
    run(f"settle edited.csv edited.plan.csv {IN_PLACE} --rebook")
    assert "Warning" not in run(f"settle retry.csv retry.plan.csv {IN_PLACE}").stderr
    assert booked() == [3, 4]


def test_a_round_is_corrected_by_its_number_but_not_with_another_rounds_plan():
    run(f"solve january.csv {IN_PLACE}")
    run(f"solve april.csv {IN_PLACE}")
    for wrong, cause in (("2", "cannot also be that of round 2"), ("3", "no record of a round 3")):
        assert (
            cause in run(f"settle edited.csv edited.plan.csv {IN_PLACE} --rebook --round {wrong}", 2).stderr
        )
    run(f"settle none.csv nothing.json {IN_PLACE} --rebook --round 1")
    assert booked() == [0, 2]


def test_a_second_kidney_from_another_donor_is_warned_of():
    kepsolve.write(kepsolve.Pool.build([("a1", "b9"), ("b9", "a1")], OWNERS), "other.csv")
    run(f"solve january.csv {IN_PLACE}")
    assert "such as 'a1' in round 1" in run(f"solve other.csv {IN_PLACE}").stderr


def test_a_ledger_of_version_2_opens_whole_and_says_what_it_cannot_check():
    run(f"solve january.csv {IN_PLACE}")
    stored = json.loads(Path("c.json").read_text()) | {"format_version": 2}
    del stored["history"][0]["transplants"]
    Path("c.json").write_text(json.dumps(stored))
    run(f"settle january.csv edited.plan.csv {IN_PLACE}", 2)
    assert "does not record the transplants of round 1" in run(f"solve april.csv {IN_PLACE}").stderr
    assert json.loads(Path("c.json").read_text())["history"][0] == stored["history"][0] | {
        "transplants": None
    }
    run(f"settle edited.csv edited.plan.csv {IN_PLACE} --rebook --round 1")
    assert booked() == [3, 2]


WAYS = ["--credits c.json", IN_PLACE]
ELSEWHERE = "--credits c.json --credits-out new.json --overwrite-credits"


@pytest.mark.parametrize("exists", [False, True])
@pytest.mark.parametrize(("slow", "quick"), [*((a, b) for a in WAYS for b in WAYS), (ELSEWHERE, ELSEWHERE)])
def test_a_command_that_is_overtaken_books_nothing_and_can_go_on(monkeypatch, exists, slow, quick):
    if exists:
        Credits({"A": 1, "B": -1}).write("c.json")
    watch = anytime.watch

    def overtaken(*arguments, **keywords):
        monkeypatch.setattr(anytime, "watch", watch)
        run(f"settle april.csv april.plan.csv {quick}")
        return watch(*arguments, **keywords)

    monkeypatch.setattr(anytime, "watch", overtaken)
    refusal = run(f"solve january.csv {slow} -o plan.json", 2).stderr
    latest = refusal.partition("with --credits ")[2].partition(",")[0]
    assert booked(latest) == [2]
    run(f"settle january.csv plan.json --credits {latest} --overwrite-credits")
    assert booked(latest) == [2, 5]


def test_going_on_from_an_old_file_or_replacing_another_round_is_warned_of():
    run(f"solve january.csv {IN_PLACE}")
    run("solve april.csv --credits c.json")
    fork = run(f"settle none.csv nothing.json {IN_PLACE}").stderr
    assert "without their rounds: c.round2.json" in fork
    other = run("solve april.csv --credits d.json --credits-out c.round2.json --overwrite-credits").stderr
    assert "lack its round 1 (booked on" in other


def test_a_command_that_is_killed_while_writing_leaves_the_old_ledger_and_no_lock():
    run(f"solve january.csv {IN_PLACE}")
    program = (
        "import os, pathlib; pathlib.Path.replace = lambda *_: os.kill(os.getpid(), 9)\n"
        "from kepsolve_pipeline.cli import main; main()"
    )
    line = f"settle april.csv april.plan.csv {IN_PLACE}"
    assert subprocess.run([sys.executable, "-c", program, *line.split()]).returncode == -signal.SIGKILL
    assert booked() == [5]
    run(line)
    assert booked() == [5, 2]


def test_of_two_programs_that_write_at_the_same_moment_one_is_refused(monkeypatch):
    Credits().write("c.json")
    both, write, refused = threading.Barrier(2), balances.write_atomic, []

    def after_the_other_has_checked(*arguments):
        with contextlib.suppress(threading.BrokenBarrierError):
            both.wait(0.2)
        write(*arguments)

    def book(credits):
        try:
            credits.write("c.json", overwrite=True)
        except kepsolve.InputError as error:
            refused.append(str(error))

    monkeypatch.setattr(balances, "write_atomic", after_the_other_has_checked)
    pools = [kepsolve.read(f"{name}.csv") for name in ("january", "april")]
    rounds = [kepsolve.credits.solve(pool, Credits.read("c.json"))[1].after for pool in pools]
    threads = [threading.Thread(target=book, args=[credits]) for credits in rounds]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert len(refused) == 1
    assert "written by something else" in refused[0]


def slow_coalitions(monkeypatch, wait):
    solve = coalitions.Coalitions.__call__
    monkeypatch.setattr(coalitions.Coalitions, "__call__", lambda *given: (wait(), solve(*given))[1])


@pytest.mark.parametrize("line", ["solve january.csv", "settle january.csv january.plan.csv"])
def test_slow_shares_say_how_far_they_are(monkeypatch, line):
    said, echo = threading.Event(), share_progress.click.echo

    def listen(text="", **how):
        echo(text, **how)
        if "coalitions" in text:
            said.set()

    monkeypatch.setattr(share_progress, "FIRST_WAIT_SECONDS", 0.001)
    monkeypatch.setattr(share_progress.click, "echo", listen)
    slow_coalitions(monkeypatch, lambda: said.wait(30))
    assert "0 of 4 coalitions solved" in run(f"{line} {IN_PLACE}").stderr


def test_shares_that_outlast_the_limit_leave_a_plan_and_no_booking(monkeypatch):
    monkeypatch.setattr(fair_shares, "GRACE_SECONDS", 0)
    done = run(f"solve january.csv {IN_PLACE} --time-limit 0 -o plan.json", 1)
    assert "before the shapley shares were known" in done.stderr
    assert not Path("c.json").exists()
    run(f"settle january.csv plan.json {IN_PLACE}")
    with pytest.raises(kepsolve.KepsolveError, match="time ran out"):
        kepsolve.credits.solve(kepsolve.read("january.csv"), Credits(), time_limit=0)


def test_ctrl_c_stops_the_shares_even_if_compiled_code_swallows_it(monkeypatch):
    def swallowed():
        with contextlib.suppress(KeyboardInterrupt):
            signal.raise_signal(signal.SIGINT)

    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    slow_coalitions(monkeypatch, swallowed)
    try:
        run(f"solve january.csv {IN_PLACE}", 130)
    finally:
        signal.signal(signal.SIGINT, before)
    assert not Path("c.json").exists()
