import os
import signal

import numpy as np
import pytest

import kepsolve
from kepsolve.model.rules import Rules
from kepsolve.packing import cbc, cbc_process, relaxation, solver
from kepsolve.packing.goals import Goal, Record
from kepsolve.packing.program import Row
from kepsolve.rejection.problem import Problem
from kepsolve.support.clock import NO_LIMIT, Clock
from tests.brute import Brute, any_case


def program(seed, sizes=(20, 20), kind="score"):
    pool = kepsolve.generate("saidman-web", sizes, ndds=2, seed=seed)
    problem = Problem(pool, Rules(social_value=kind))
    return problem.space().program(Goal(problem.levels[0]))


def maximise(whole):
    record = Record(None, NO_LIMIT, -1)
    if (lp := solver.rounded(whole, record)) and not record.closed:
        solver.finish(lp, record)
    assert record.closed
    return record


def test_the_columns_are_the_exchanges_of_the_definition(monkeypatch):
    monkeypatch.setattr(kepsolve.exchanges.listing, "BLOCK", 16)
    for seed in range(200):
        pool, rules = any_case(seed)
        problem = Problem(pool, rules)
        columns, useful = problem.space().columns, {-1, *problem.graph.useful.tolist()}
        wanted = [e for e in Brute(pool, rules).exchanges if useful.issuperset(e.arcs)]
        assert list(columns.plan(np.arange(len(columns)))) == sorted(wanted)


@pytest.mark.parametrize("dive", [True, False])
def test_bounds_pricing_and_fixing_lose_nothing_against_plain_cbc(dive, monkeypatch):
    monkeypatch.setattr(relaxation, "WHOLE", 0)
    monkeypatch.setattr(solver, "MANY", 50)
    if not dive:
        monkeypatch.setattr(relaxation.Relaxation, "dive", lambda *_: None)
    for seed in range(20):
        whole = program(seed, kind="score" if seed % 2 else "count")
        best = maximise(whole)
        assert len({v for e in best.plan for v in e.vertices}) == sum(len(e.vertices) for e in best.plan)
        assert best.value == cbc.solve(whole, NO_LIMIT).value


def test_the_cutoff_keeps_a_solution_that_is_better_by_one():
    for seed in range(10):
        whole = program(seed)
        best = cbc.solve(whole, NO_LIMIT).value
        assert cbc.solve(whole, NO_LIMIT, above=best - 1).value == best
        assert cbc.solve(whole, NO_LIMIT, above=best).bound <= best


def test_a_row_missed_by_one_in_a_billion_is_not_taken_as_met():
    whole = program(1).only(np.arange(30))
    values = np.zeros(30, dtype=np.int64)
    values[0] = 10**9 - 1
    assert maximise(whole.adding(Row.dense(values, 10**9))).plan is None


def test_cbc_is_replaced_after_a_crash():
    whole = program(1)
    value = cbc.solve(whole, NO_LIMIT).value
    cbc_process._child.process.kill()
    cbc_process._child.process.wait()
    assert cbc.solve(whole, NO_LIMIT).value == value


def test_a_hung_cbc_is_killed_at_the_limit_and_proves_nothing():
    whole = program(1).only(np.arange(30))
    cbc.solve(whole, NO_LIMIT)
    hung = cbc_process._child.process
    os.kill(hung.pid, signal.SIGSTOP)
    assert not cbc.solve(whole, Clock.after(0.2)).proven
    assert hung.poll() is not None


def test_too_many_near_misses_are_refused_with_advice(monkeypatch):
    monkeypatch.setattr(cbc, "MAX_NEAR_MISSES", 0)
    whole = program(1).only(np.arange(30))
    with pytest.raises(kepsolve.InputError, match="round the scores"):
        cbc.solve(whole.adding(Row(np.array([0]), np.array([10**9 - 1]), 10**9)), NO_LIMIT)
