"""Our models take one thread, and leave a user's own HiGHS as it was."""

import os
import signal
import threading
from concurrent.futures import ThreadPoolExecutor

import highspy
import numpy as np
import psutil
import pytest

from kepsolve.packing import highs
from kepsolve.support.clock import NO_LIMIT


def ours():
    lp = highs.new_lp(np.array([-highs.INFINITY]), np.array([3.0]))
    highs.add_columns(lp, np.array([1.0, 2.0]), np.full(2, 2.0), (np.zeros(2, int), np.arange(2), np.ones(2)))
    return lp


def value(lp):
    assert highs.run(lp, NO_LIMIT)
    return lp.getObjectiveValue()


def theirs(threads):
    model = highspy.Highs()
    model.silent()
    model.setOptionValue("threads", threads)
    model.setOptionValue("presolve", "off")
    x = model.addBinaries(12)
    model.addConstr(sum((7 + k * k % 11) * x[k] for k in range(12)) <= 40)
    model.setObjective(sum((5 + k * 5 % 13) * x[k] for k in range(12)), highspy.ObjSense.kMaximize)
    return model


def solved(model):
    return model.run() == highspy.HighsStatus.kOk and model.getObjectiveValue() > 0


@pytest.fixture
def apart():
    """A thread on which HiGHS has never run."""
    with ThreadPoolExecutor(1) as thread:
        yield lambda function: thread.submit(function).result()


def test_ours_takes_one_thread_and_lets_the_user_choose_afterwards(apart):
    assert ours().getOptionValue("threads")[1] == 1
    assert apart(lambda: value(ours())) == 5
    assert apart(lambda: solved(theirs(3)))


def test_ours_leaves_the_users_pool_and_keeps_its_own_basis(apart):
    def threads():
        return {thread.id for thread in psutil.Process().threads()}

    lp = ours()
    assert apart(lambda: value(lp)) == 5
    before = threads()
    assert apart(lambda: solved(theirs(4)))
    pool = threads() - before
    assert len(pool) == 3
    assert apart(lambda: value(lp)) == 5
    assert lp.getInfo().simplex_iteration_count == 0
    assert pool <= threads()
    assert apart(lambda: solved(theirs(4)))


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize("raw", [False, True])
def test_ours_can_run_in_a_callback_of_the_users(apart, monkeypatch, threads, raw):
    def callback(*_):
        values.append(value(ours()))

    monkeypatch.setattr(highspy.Highs, "resetGlobalScheduler", lambda _: values.append("ended their pool"))
    model, values = theirs(threads), []
    if raw:
        model.setCallback(callback, None)
        model.startCallback(highspy.cb.HighsCallbackType.kCallbackMipImprovingSolution)
    else:
        model.cbMipImprovingSolution.subscribe(callback)
    assert apart(lambda: solved(model))
    assert set(values) == {5}


def test_ctrl_c_stops_a_long_solve():
    rng, rows, columns = np.random.default_rng(0), 3000, 30_000
    lp = highs.new_lp(np.full(rows, -highs.INFINITY), np.ones(rows))
    entries = np.concatenate([k * 600 + rng.integers(600, size=columns) for k in range(5)])
    places = np.tile(np.arange(columns), 5)
    highs.add_columns(lp, 1 + rng.random(columns), np.ones(columns), (entries, places, np.ones(len(places))))
    threading.Timer(0.2, os.kill, [os.getpid(), signal.SIGINT]).start()
    with pytest.raises(KeyboardInterrupt):
        highs.run(lp, NO_LIMIT)
    assert lp.getModelStatus() == highspy.HighsModelStatus.kTimeLimit
    assert value(ours()) == 5
