"""Real processes are killed, hang and crash. No finished solve may be lost, and no table may change."""

import os
import random
import signal
import time

import psutil
import pytest

from tests.pipeline.running import CHILD, STUDY, trouble, wait_for


@pytest.mark.slow
def test_kills_at_random_moments_change_no_row_and_no_table(bench, undisturbed):
    rng = random.Random(1)
    run = bench.start(STUDY, "--workers", 2)
    frozen = bench.freeze_a_solver()
    enough = rng.randrange(1, 300)
    wait_for(lambda: len(bench.rows()) >= enough)
    wait_for(lambda: [child for child in bench.processes(CHILD) if child != frozen])[0].kill()
    time.sleep(rng.uniform(0.5, 1.5))
    saved = [row for row in bench.rows() if row["status"] == "optimal"]
    run.kill()
    bench.finish(run, -signal.SIGKILL)
    bench.wait_until_nothing_is_left()
    assert len(bench.rows()) < len(undisturbed.rows())

    run = bench.start(STUDY, "--workers", 2)
    worker = bench.freeze_a_solver().parent()
    time.sleep(rng.uniform(0, 1))
    worker.kill()
    bench.finish(run)

    assert bench.outcomes() == undisturbed.outcomes()
    by_task = {row["task"]: row for row in bench.rows()}
    assert all(by_task[row["task"]] == row for row in saved)
    assert bench.ratios() == undisturbed.ratios()
    bench.wait_until_nothing_is_left()


@pytest.mark.slow
def test_a_hung_solver_is_killed_and_its_last_progress_is_stored(bench):
    bench.run(trouble("hang", "fine", time_limit=0.5))
    hung, fine = bench.rows()
    assert (hung["status"], hung["value"], hung["time_limit"]) == ("time_limit", 2.0, 0.5)
    assert "killed" in hung["cause"]
    assert fine["status"] == "optimal"
    bench.wait_until_nothing_is_left()


@pytest.mark.slow
def test_each_failure_is_one_row_with_its_cause_and_is_tried_again(bench):
    study = trouble("crash", "raise", "hog", "fine", "hard")
    output = bench.run(study, "--memory-limit", "400MB", status=1)
    crash, raised, hog, fine, hard = bench.rows()
    assert [row["status"] for row in (crash, raised, hog, fine)] == ["failed"] * 3 + ["optimal"]
    assert [row["value"] for row in (crash, raised, hog)] == [4.0] * 3  # Their last progress.
    assert "signal 9" in crash["cause"]
    assert "heap corrupted" in crash["cause"]
    assert raised["cause"].startswith("ZeroDivisionError")
    assert "over the limit of 400 MB" in hog["cause"]
    assert "3 of the tasks failed" in output
    assert "\x1b" not in output

    (bench.out / "mended").touch()
    bench.run(study)
    assert [row["status"] for row in bench.rows()] == ["optimal"] * 4 + ["time_limit"]
    assert bench.rows()[3:] == [fine, hard]

    assert "Nothing to solve" in bench.run(study, "--retry-timeouts", 60)
    before = bench.rows()
    bench.run(trouble("crash", "raise", "hog", "fine", "hard", "new"), "--retry-timeouts", 100)
    *others, hard = bench.rows()
    assert others == before[:4]
    assert (hard["status"], hard["time_limit"]) == ("optimal", 100)


@pytest.mark.parametrize("number", [signal.SIGINT, pytest.param(signal.SIGTERM, marks=pytest.mark.slow)])
def test_a_signal_stops_the_run_and_all_that_it_started(bench, number):
    study = trouble("fine", "hang", time_limit=1000)
    run = bench.start(study, "--workers", 2)
    # The first row must reach the disk though its batch never ends.
    wait_for(lambda: bench.rows() and (bench.out / "started-1").exists())
    listening = [c for p in bench.processes() for c in p.net_connections() if c.status == psutil.CONN_LISTEN]
    assert {connection.laddr.ip for connection in listening} == {"127.0.0.1"}
    assert "another run is using" in bench.run(study, status=2)
    if number == signal.SIGINT:
        os.killpg(run.pid, number)  # As a terminal sends it.
    else:
        run.send_signal(number)
    assert "run the same command again" in bench.finish(run, 128 + number)
    bench.wait_until_nothing_is_left()
    assert [row["status"] for row in bench.rows()] == ["optimal"]


@pytest.mark.slow
def test_a_given_scheduler_is_used_and_is_left_without_solvers(bench):
    with bench.scheduler() as address:
        study = trouble("fine", "wait")
        run = bench.start(study, "--scheduler", address)
        wait_for(lambda: bench.rows() and (bench.out / "started-1").exists())
        run.kill()
        bench.finish(run, -signal.SIGKILL)
        wait_for(lambda: not bench.processes(CHILD), 30)
        (bench.out / "mended").touch()
        bench.run(study, "--scheduler", address.removeprefix("tcp://"))
        assert [row["status"] for row in bench.rows()] == ["optimal", "optimal"]
        assert not bench.processes(CHILD)
