"""Every mechanism and algorithm against enumeration from the definitions."""

from dataclasses import replace

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import kepsolve
from kepsolve import mechanisms
from kepsolve.mechanisms import maxrp
from kepsolve.model.method import Method
from kepsolve.model.rules import Rules
from kepsolve.packing import priced, routes, solver
from kepsolve.rejection.problem import Problem
from tests.brute import Brute, any_case, programme_case, small_case

METHODS = [
    Method("social"),
    Method("maxint"),
    Method("maxrp"),
    Method("maxrp", "branch-and-cut"),
    Method("maxrp", "row-generation"),
    Method("maxrp", "row-generation", tiebreak=False),
]


def assert_explained(brute, mechanism, unserved):
    def can(name, recipients):
        return any(brute.serves(s, recipients) and brute.admits(name, s) for s in brute.ranked)

    rest = set(brute.rules.require) - {each.recipient for each in unserved}
    assert unserved
    assert can(mechanism, rest)
    for each in unserved:
        wanted = {each.recipient} if each.alone else rest | {each.recipient}
        assert each.alone == (not can(mechanism, {each.recipient}))
        assert not can(mechanism, wanted)
        assert (each.cause == "pool") == (not can("social", wanted))


def assert_optimal(pool, rules, methods=METHODS):
    brute = Brute(pool, rules)
    optima = {name: brute.optimum(name) for name in {method.mechanism for method in methods}}
    for method in methods:
        problem, best = Problem(pool, rules), optima[method.mechanism]
        result = mechanisms.run(problem, method)
        plan = problem.plan(result.solution)
        if best is None:
            assert (result.status, plan) == ("infeasible", ()), method
            assert_explained(brute, method.mechanism, result.unserved)
            continue
        assert (result.status, result.unserved) == ("optimal", ()), method
        assert set(plan) <= set(brute.exchanges)
        assert brute.serves(plan)
        assert brute.admits(method.mechanism, plan), method
        assert brute.rank(plan) == best, method
        assert [(o.value, o.bound) for o in result.objectives] == [(v, v) for v in brute.shown(best)]
        assert result.value == result.bound == brute.shown(best)[0]
        assert result.rejection_proof == brute.admits("maxrp", plan)
        assert [p.value for p in result.agents.values()] == [
            float(brute.value(plan, i)) for i in brute.agents
        ]
        used = {v for exchange in plan for v in exchange.vertices}
        assert all(brute.rank((*plan, e)) < best for e in brute.exchanges if used.isdisjoint(e.vertices))
    return optima


@settings(max_examples=200)
@given(st.integers(0, 10**6))
def test_mechanisms_match_enumeration_under_any_rules(seed):
    assert_optimal(*programme_case(seed))


@settings(max_examples=150)
@example(1747)  # Scores from 0.001 to 1,000,000, where CBC alone misses the optimum.
@given(st.integers(0, 10**6))
def test_mechanisms_match_enumeration(seed):
    assert_optimal(*small_case(seed))


def test_the_sample_has_pools_where_the_mechanisms_differ():
    optima = [assert_optimal(*small_case(seed, (8, 10)), METHODS[:4]) for seed in range(80)]
    assert sum(o["maxrp"] < o["social"] for o in optima) >= 5
    assert sum(o["maxint"] < o["maxrp"] for o in optima) >= 5


@pytest.mark.parametrize("listed", [False, True])
def test_chains_as_links_give_the_same_optima(monkeypatch, listed):
    monkeypatch.setattr(routes, "FEW_CHAINS", 0)
    if not listed:
        monkeypatch.setattr(Problem, "listed", lambda *_: None)
    linked = 0
    for seed in range(150):
        pool, rules = any_case(seed)
        if Problem(pool, rules).space().columns.has_links:
            linked += 1
            assert_optimal(pool, rules, METHODS[:4] if rules.shared_chains and not listed else METHODS)
    assert linked > 20


@pytest.mark.parametrize("few", [priced.FEW, -1])
def test_pricing_gives_the_same_optima(monkeypatch, few):
    """With no exchanges counting as few, every gap is closed by branching."""
    monkeypatch.setattr(routes, "space", lambda scope, *_, **__: routes.priced(scope))
    monkeypatch.setattr(Problem, "listed", lambda *_: None)
    monkeypatch.setattr(priced, "FEW", few)
    for seed in range(60):
        assert_optimal(*any_case(seed), METHODS[:3])


def test_matching_gives_the_same_optima(monkeypatch):
    monkeypatch.setattr(solver, "TINY", 0)
    for seed in range(100):
        pool, rules = any_case(seed)
        assert_optimal(pool, replace(rules, max_cycle=2, max_chain=1, agents={}), METHODS[:3])


def test_pools_too_large_for_the_search_are_solved_without_it(monkeypatch):
    monkeypatch.setattr(maxrp, "MAX_SEARCH_VERTICES", 0)
    for seed in range(100):
        assert_optimal(*any_case(seed), [Method("maxrp", "branch-and-cut")])


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("owners", [{}, {"a": "A", "b": "B"}])
def test_a_pool_without_exchanges_has_the_empty_plan(method, owners):
    pool = kepsolve.Pool.build([("a", "b", 1)] if owners else [], owners)
    result = mechanisms.run(Problem(pool, Rules()), method)
    assert (result.status, result.value, result.bound, result.solution) == ("optimal", 0, 0, ())
    assert result.rejection_proof


@pytest.mark.parametrize("seed", [3276, 4721])
def test_master_programs_that_cbc_gets_wrong_in_a_used_model(seed):
    assert assert_optimal(*programme_case(seed))["maxrp"]
