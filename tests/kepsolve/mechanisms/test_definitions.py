"""Every mechanism and algorithm against enumeration from the definitions."""

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import kepsolve
from kepsolve import mechanisms
from kepsolve.mechanisms import maxrp
from kepsolve.model.method import Method
from kepsolve.model.rules import Rules
from kepsolve.rejection import problem as problems
from kepsolve.rejection.problem import Problem
from tests.brute import Brute, small_case

METHODS = [
    Method("social"),
    Method("maxint"),
    Method("maxrp"),
    Method("maxrp", "branch-and-cut"),
    Method("maxrp", "row-generation"),
    Method("maxrp", "row-generation", tiebreak=False),
]


def assert_optimal(pool, rules, methods=METHODS):
    brute = Brute(pool, rules)
    optima = {name: brute.optimum(name) for name in {method.mechanism for method in methods}}
    for method in methods:
        problem = Problem(pool, rules)
        result = mechanisms.run(problem, method)
        plan = problem.plan(result.solution)
        assert result.status == "optimal"
        assert brute.admits(method.mechanism, plan), method
        assert brute.value(plan) == optima[method.mechanism], method
        assert result.value == result.bound == float(optima[method.mechanism])
        assert result.rejection_proof == brute.admits("maxrp", plan)
        assert [p.value for p in result.agents.values()] == [
            float(brute.value(plan, i)) for i in brute.agents
        ]
    return optima


@settings(max_examples=300)
@example(1747)  # Scores from 0.001 to 1,000,000, where CBC alone misses the optimum.
@given(st.integers(0, 10**6))
def test_mechanisms_match_enumeration(seed):
    assert_optimal(*small_case(seed))


def test_the_sample_has_pools_where_the_mechanisms_differ():
    optima = [assert_optimal(*small_case(seed, (8, 10)), METHODS[:4]) for seed in range(80)]
    assert sum(o["maxrp"] < o["social"] for o in optima) >= 5
    assert sum(o["maxint"] < o["maxrp"] for o in optima) >= 5


@pytest.mark.parametrize("listed", [0, 1_000_000])
def test_chains_as_links_give_the_same_optima(monkeypatch, listed):
    monkeypatch.setattr(problems, "FEW_CHAINS", 0)
    monkeypatch.setattr(maxrp, "MAX_LISTED_CHAINS", listed)
    linked = 0
    for seed in range(200):
        pool, rules = small_case(seed)
        if Problem(pool, rules).columns.is_link.any():
            linked += 1
            assert_optimal(pool, rules, METHODS[:2] if rules.shared_chains and not listed else METHODS)
    assert linked > 40


def test_pools_too_large_for_the_search_are_solved_by_dives(monkeypatch):
    monkeypatch.setattr(maxrp, "MAX_SEARCH_VERTICES", 0)
    for seed in range(100):
        assert_optimal(*small_case(seed), [Method("maxrp", "branch-and-cut")])


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("owners", [{}, {"a": "A", "b": "B"}])
def test_a_pool_without_exchanges_has_the_empty_plan(method, owners):
    pool = kepsolve.Pool.build([("a", "b", 1)] if owners else [], owners)
    result = mechanisms.run(Problem(pool, Rules()), method)
    assert (result.status, result.value, result.bound, result.solution) == ("optimal", 0, 0, ())
    assert result.rejection_proof
