"""Compiling is announced, and does not count against a time limit."""

import os
import pickle
import subprocess
import sys
import time

import numba
import pytest

from kepsolve.mechanisms.checkpoint import Checkpoint
from kepsolve.support import compiled as compiling
from kepsolve.support.clock import SOLVING_TIME, Clock


@pytest.fixture
def new_function(monkeypatch, tmp_path):
    """Makes functions that are in no cache, in a process that has not compiled yet."""
    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(compiling._COMPILATIONS, "_is_announced", False)
    monkeypatch.setattr(SOLVING_TIME, "may_pause", True)
    return lambda step: compiling.compiled(lambda x: x + step)


@pytest.fixture
def wall(monkeypatch):
    """A wall clock that only moves while numba runs a pass of its compiler, by one second each time."""
    passes, start = numba.core.event.RecordingListener(), time.monotonic()
    monkeypatch.setattr(SOLVING_TIME, "_state", SOLVING_TIME._state)
    monkeypatch.setattr("kepsolve.support.clock.time", fake := type("Time", (), {}))
    fake.monotonic = lambda: start + len(passes.buffer)
    with numba.core.event.install_listener("numba:run_pass", passes):
        yield


def test_compiling_is_announced_once_and_loading_is_not(new_function, caplog, monkeypatch):
    assert (new_function(1)(1), new_function(2)(1)) == (2, 3)
    assert [message.startswith("Compiling the solver") for message in caplog.messages] == [True]
    monkeypatch.setattr(compiling._COMPILATIONS, "_is_announced", False)
    assert (new_function(1)(1), len(caplog.messages)) == (2, 1)


def test_a_clock_stands_still_while_we_compile(new_function, wall):
    clock = Clock.after(3)
    new_function(1)(1)
    assert clock.left == pytest.approx(3)
    assert pickle.loads(pickle.dumps(clock)).left == pytest.approx(3)


def test_a_clock_runs_while_a_user_compiles(new_function, wall, caplog):
    clock = Clock.after(3)
    numba.njit(lambda x: x + 1)(1)
    assert (clock.left, caplog.messages) == (0, [])


@pytest.mark.parametrize("may_pause", [True, False])
def test_a_checkpoint_counts_compiling_only_where_the_limit_does(new_function, wall, tmp_path, may_pause):
    SOLVING_TIME.may_pause = may_pause
    checkpoint = Checkpoint(tmp_path / "proof.json", "")
    checkpoint.follow("subproblem", dict)
    new_function(1)(1)
    checkpoint.save()
    checkpoint.load()
    assert round(checkpoint.earlier_seconds) == 0 if may_pause else checkpoint.earlier_seconds > 3


def test_a_clock_runs_where_another_process_enforces_the_limit(new_function, wall):
    clock, SOLVING_TIME.may_pause = Clock.after(3), False
    new_function(1)(1)
    assert clock.left == 0


@pytest.mark.slow
def test_a_short_limit_on_a_cold_cache_gives_the_optimum_and_says_that_it_compiles(shared, tmp_path):
    options = ["--agent-value", "score", "--time-limit", "10", "--threads", "1"]
    done = subprocess.run(
        [sys.executable, "-m", "kepsolve", "solve", shared / "cases/hard03.csv", *options],
        env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)},
        capture_output=True,
        text=True,
        check=True,
    )
    assert done.stderr.count("Compiling the solver") == 1
    assert "54 transplants (optimal)" in done.stdout
