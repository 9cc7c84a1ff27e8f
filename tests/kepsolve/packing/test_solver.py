import os
import signal
from types import SimpleNamespace

import highspy
import numpy as np
import pytest

import kepsolve
from kepsolve import mechanisms
from kepsolve.model.method import Method
from kepsolve.model.rules import Rules
from kepsolve.packing import cbc, highs, matching, relaxation, solver
from kepsolve.packing.branch_and_bound import BranchAndBound
from kepsolve.packing.parameters import PackingParameters
from kepsolve.packing.program import Row
from kepsolve.packing.subproblem import SolveState, Subproblem
from kepsolve.problem import Problem
from kepsolve.support.clock import NO_LIMIT, Clock
from tests.brute import Brute, any_case


def program(seed, sizes=(20, 20), kind="score", **parameters):
    pool = kepsolve.generate("saidman-web", sizes, ndds=2, seed=seed)
    problem = Problem(pool, Rules(social_value=kind), PackingParameters(**parameters))
    return problem.source().program(Subproblem(problem.levels[0]))


def bare_state():
    """For a program whose rows and objective are no expressions."""
    return SolveState(Subproblem(None), NO_LIMIT, -1)


def maximise(whole):
    solver.maximise(whole, state := bare_state())
    assert state.is_solved
    return state


def test_the_columns_are_the_exchanges_of_the_definition(monkeypatch):
    monkeypatch.setattr(kepsolve.exchanges.listing, "BLOCK", 16)
    for seed in range(200):
        pool, rules = any_case(seed)
        problem = Problem(pool, rules)
        columns, useful = problem.source().columns, {-1, *problem.graph.useful.tolist()}
        wanted = [e for e in Brute(pool, rules).exchanges if useful.issuperset(e.arcs)]
        assert list(columns.plan(np.arange(len(columns)))) == sorted(wanted)


@pytest.mark.parametrize("dive", [True, False])
def test_bounds_pricing_and_fixing_lose_nothing_against_plain_cbc(dive, monkeypatch):
    if not dive:
        monkeypatch.setattr(relaxation.Relaxation, "dive", lambda *_: None)
    for seed in range(20):
        whole = program(seed, kind="score" if seed % 2 else "count", max_whole_lp=0, many_columns=50)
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
    cbc.PROCESS.child.process.kill()
    cbc.PROCESS.child.process.wait()
    assert cbc.solve(whole, NO_LIMIT).value == value


def test_a_hung_cbc_is_killed_at_the_limit_and_proves_nothing():
    whole = program(1).only(np.arange(30))
    cbc.solve(whole, NO_LIMIT)
    hung = cbc.PROCESS.child.process
    os.kill(hung.pid, signal.SIGSTOP)
    assert not cbc.solve(whole, Clock.after(0.2)).proven
    assert hung.poll() is not None


def test_cbc_is_never_asked_for_a_proof_with_large_numbers():
    whole = program(1).only(np.arange(30))
    with pytest.raises(kepsolve.KepsolveError, match="too large"):
        cbc.solve(whole.adding(Row(np.array([0]), np.array([10**9 - 1]), 10**9)), NO_LIMIT)


def by_own_search(whole):
    state = bare_state()
    assert BranchAndBound(whole, state).run()
    return state.value


@pytest.mark.parametrize("links", [False, True])
def test_our_own_search_agrees_with_cbc_beside_random_rows(links):
    infeasible = 0
    for seed in range(25):
        whole, rng = (
            program(seed, (14, 14), max_listed_chains=0 if links else 10**6),
            np.random.default_rng(seed),
        )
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


def test_coarse_cuts_change_no_optimum():
    for seed in range(8):
        whole = program(seed, (12, 12), nodes_without_help=0)
        near = whole.with_objective(10**7 * whole.columns.size.astype(np.int64) + whole.objective)
        assert maximise(near).value == by_own_search(near)


def test_fixing_several_columns_at_once_and_neighbourhoods_change_no_optimum():
    eager = PackingParameters(many_rows=0, many_columns=0, neighbourhood_columns=6)
    for seed in range(4):
        pool, rules = kepsolve.generate("saidman", [70], ndds=3, seed=seed), Rules(social_value="score")
        expected = kepsolve.solve(pool, "social", rules=rules).value
        assert mechanisms.run(Problem(pool, rules, eager), Method("social")).value == expected


def test_a_matching_in_a_child_process_gives_the_same_and_can_be_stopped(monkeypatch):
    pool, rules = (
        kepsolve.generate("saidman", [120], seed=1),
        Rules(max_cycle=2, objectives=["count", "score"]),
    )

    def solve(limit=None):
        return mechanisms.run(
            Problem(pool, rules, PackingParameters(max_quick_matching=0)), Method("social"), limit
        )

    expected = kepsolve.solve(pool, "social", rules=rules).objectives
    monkeypatch.setattr(relaxation.Relaxation, "dive", lambda *_: None)
    assert solve().objectives == expected

    hung = matching.PROCESS.child.process
    os.kill(hung.pid, signal.SIGSTOP)
    stopped = solve(0.5)
    assert stopped.status == "time_limit"
    assert stopped.value <= expected[0].value <= stopped.bound
    assert hung.poll() is not None
