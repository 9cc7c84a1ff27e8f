import os
import signal
from types import SimpleNamespace

import highspy
import numpy as np
import pytest

import kepsolve
from kepsolve.model.rules import Rules
from kepsolve.packing import cbc, highs, matching, relaxation, routes, solver, solver_process
from kepsolve.packing.branch_and_bound import BranchAndBound
from kepsolve.packing.goals import Goal, Record
from kepsolve.packing.program import Row
from kepsolve.rejection.problem import Problem
from kepsolve.support.clock import NO_LIMIT, Clock
from tests.brute import Brute, any_case
from tests.near_ties import assert_exact


def program(seed, sizes=(20, 20), kind="score"):
    pool = kepsolve.generate("saidman-web", sizes, ndds=2, seed=seed)
    problem = Problem(pool, Rules(social_value=kind))
    return problem.space().program(Goal(problem.levels[0]))


def maximise(whole):
    record = Record(None, NO_LIMIT, -1)
    solver.maximise(whole, record)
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
        assert whole.value(cbc.search(whole, NO_LIMIT, above=best - 1, nodes=10**6)) == best
        assert cbc.search(whole, NO_LIMIT, above=best, nodes=10**6) is None


def test_a_row_missed_by_one_in_a_billion_is_not_taken_as_met():
    whole = program(1).only(np.arange(30))
    values = np.zeros(30, dtype=np.int64)
    values[0] = 10**9 - 1
    assert maximise(whole.adding(Row.dense(values, 10**9))).plan is None


def test_cbc_is_replaced_after_a_crash():
    whole = program(1)
    value = cbc.solve(whole, NO_LIMIT).value
    solver_process.CBC.process.kill()
    solver_process.CBC.process.wait()
    assert cbc.solve(whole, NO_LIMIT).value == value


def test_a_hung_cbc_is_killed_at_the_limit_and_proves_nothing():
    whole = program(1).only(np.arange(30))
    cbc.solve(whole, NO_LIMIT)
    hung = solver_process.CBC.process
    os.kill(hung.pid, signal.SIGSTOP)
    assert not cbc.solve(whole, Clock.after(0.2)).proven
    assert hung.poll() is not None


def test_cbc_is_never_asked_for_a_proof_with_large_numbers():
    whole = program(1).only(np.arange(30))
    with pytest.raises(kepsolve.KepsolveError, match="too large"):
        cbc.solve(whole.adding(Row(np.array([0]), np.array([10**9 - 1]), 10**9)), NO_LIMIT)


def by_own_search(whole):
    record = Record(None, NO_LIMIT, -1)
    assert BranchAndBound(whole, record).run()
    return record.value


@pytest.mark.parametrize("links", [False, True])
def test_our_own_search_agrees_with_cbc_beside_random_rows(links, monkeypatch):
    monkeypatch.setattr(routes, "FEW_CHAINS", 0 if links else 10**6)
    infeasible = 0
    for seed in range(25):
        whole, rng = program(seed, (14, 14)), np.random.default_rng(seed)
        rows = [
            Row.dense(rng.integers(-9, 9, len(whole.columns)), rng.integers(-5, 50)) for _ in range(seed % 3)
        ]
        expected = cbc.solve(whole.adding(*rows), NO_LIMIT)
        assert by_own_search(whole.adding(*rows)) == (-1 if expected.chosen is None else expected.value)
        infeasible += expected.chosen is None
    assert 0 < infeasible < 15


@pytest.mark.parametrize("fault", ["fails", "lies"])
def test_our_own_search_is_right_whatever_highs_says(fault, monkeypatch):
    rng, real = np.random.default_rng(0), highspy.Highs.getSolution

    def lie(lp):
        solution = real(lp)
        duals = np.array(solution.row_dual) * rng.choice([1, 1, 1, 0, -1, np.nan], len(solution.row_dual))
        return SimpleNamespace(row_dual=duals, col_value=rng.permutation(solution.col_value))

    wholes = [whole.only(np.arange(len(whole.columns))[:16]) for whole in map(program, range(6))]
    expected = [cbc.solve(whole, NO_LIMIT).value for whole in wholes]
    monkeypatch.setattr(
        *((highs, "run", lambda *_: False) if fault == "fails" else (highspy.Highs, "getSolution", lie))
    )
    assert [by_own_search(whole) for whole in wholes] == expected


def test_coarse_cuts_change_no_optimum(monkeypatch):
    monkeypatch.setattr(solver, "FIRST_NODES", 0)
    for seed in range(12):
        assert_exact(seed)


@pytest.fixture
def two_way():
    return kepsolve.generate("saidman", [120], seed=1)


def test_a_matching_in_a_child_process_gives_the_same(two_way, monkeypatch):
    options = {"max_cycle": 2, "objectives": ["count", "score"]}
    expected = kepsolve.solve(two_way, "social", **options).objectives
    monkeypatch.setattr(matching, "MAX_WORK_IN_PROCESS", 0)
    monkeypatch.setattr(relaxation.Relaxation, "dive", lambda *_: None)
    assert kepsolve.solve(two_way, "social", **options).objectives == expected

    hung = solver_process.MATCHING.process
    os.kill(hung.pid, signal.SIGSTOP)
    monkeypatch.setattr(solver_process, "GRACE_SECONDS", 0)
    stopped = kepsolve.solve(two_way, "social", time_limit=0.5, **options)
    assert stopped.status == "time_limit"
    assert stopped.value <= expected[0].value <= stopped.bound
    assert hung.poll() is not None
