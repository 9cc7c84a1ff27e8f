"""Every mechanism and algorithm against enumeration from the definitions."""

from dataclasses import asdict, replace
from itertools import combinations

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import kepsolve
from kepsolve import mechanisms
from kepsolve.mechanisms.maxrp.parameters import SearchParameters
from kepsolve.model.method import Method
from kepsolve.model.rules import Rules
from kepsolve.packing.parameters import DEFAULTS, PackingParameters
from kepsolve.problem import Problem
from tests.brute import Brute, any_case, programme_case, small_case
from tests.tuning import tuned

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


def assert_smallest_conflict(brute, mechanism, conflict):
    def can(name, demands):
        limits = [each for each in demands if isinstance(each, dict)]
        recipients = [each for each in demands if isinstance(each, str)]
        return any(
            brute.serves(s, recipients) and brute.keeps(s, limits) and brute.admits(name, s)
            for s in brute.ranked
        )

    demands = list(brute.rules.require)
    for limit in brute.rules.limits:
        agents = brute.pool.agents if limit.get("agent") == "each" else [limit.get("agent")]
        demands += [{**limit, "agent": agent} for agent in agents]
    found = [*map(asdict, conflict.limits), *conflict.recipients]
    assert (conflict.cause == "pool") == (not can("social", demands))
    name = "social" if conflict.cause == "pool" else mechanism
    assert conflict.smallest
    assert not can(name, found)
    assert all(can(name, fewer) for fewer in combinations(demands, len(found) - 1))


def assert_optimal(pool, rules, methods=METHODS, packing=DEFAULTS):
    brute = Brute(pool, rules)
    optima = {name: brute.optimum(name) for name in {method.mechanism for method in methods}}
    for method in methods:
        problem, best = Problem(pool, rules, packing), optima[method.mechanism]
        result = mechanisms.run(problem, method)
        plan = problem.plan(result.solution)
        if best is None:
            assert (result.status, plan) == ("infeasible", ()), method
            if rules.limits:
                assert_smallest_conflict(brute, method.mechanism, result.conflict)
            elif any(brute.admits(method.mechanism, s) for s in brute.ranked):  # Side deals may block all.
                assert_explained(brute, method.mechanism, result.unserved)
            continue
        assert (result.status, result.unserved) == ("optimal", ()), method
        assert set(plan) <= set(brute.exchanges)
        assert brute.serves(plan)
        assert brute.keeps(plan)
        assert all(
            [each.value] == [*map(float, brute.totals(plan, asdict(each.limit)))] for each in result.limits
        )
        assert brute.admits(method.mechanism, plan), method
        assert brute.rank(plan) == best, method
        assert [(o.value, o.bound) for o in result.objectives] == [(v, v) for v in brute.shown(best)]
        assert result.value == result.bound == brute.shown(best)[0]
        assert result.rejection_proof == brute.is_rejection_proof(plan)
        assert [p.value for p in result.agents.values()] == [
            float(brute.value(plan, i)) for i in brute.agents
        ]
        used = {v for exchange in plan for v in exchange.vertices}
        fuller = [(*plan, e) for e in brute.exchanges if used.isdisjoint(e.vertices)]
        assert all(brute.rank(other) < best or not brute.keeps(other) for other in fuller)
    return optima


def test_mechanisms_match_enumeration_under_any_rules(scaled):
    @settings(max_examples=scaled(200))
    @given(st.integers(0, 10**6))
    def check(seed):
        assert_optimal(*programme_case(seed))

    check()


def test_mechanisms_match_enumeration(scaled):
    @settings(max_examples=scaled(150))
    @example(1747)  # Scores from 0.001 to 1,000,000, where CBC alone misses the optimum.
    @given(st.integers(0, 10**6))
    def check(seed):
        assert_optimal(*small_case(seed))

    check()


@pytest.mark.slow
def test_the_sample_has_pools_where_the_mechanisms_differ():
    optima = [assert_optimal(*small_case(seed, (8, 10)), METHODS[:4]) for seed in range(80)]
    assert sum(o["maxrp"] < o["social"] for o in optima) >= 5
    assert sum(o["maxint"] < o["maxrp"] for o in optima) >= 5


@pytest.mark.parametrize("whole", [False, True])
def test_chains_as_links_give_the_same_optima(whole, scaled):
    """Without ``whole``, maxrp too has to do with the links."""
    packing, linked = PackingParameters(max_listed_chains=0), 0
    search = SearchParameters() if whole else tuned(strategy={"max_columns": 0})
    for seed in range(scaled(150)):
        pool, rules = any_case(seed)
        if Problem(pool, rules, packing).source().columns.has_links:
            linked += 1
            assert_optimal(pool, rules, [replace(method, parameters=search) for method in METHODS], packing)
    assert linked > scaled(20)


@pytest.mark.parametrize("in_gap", [100_000, -1])
def test_pricing_gives_the_same_optima(in_gap, scaled):
    """With no exchanges listed for the gap, every gap is closed by branching."""
    for seed in range(scaled(60)):
        assert_optimal(
            *any_case(seed), METHODS[:3], PackingParameters(always_price=True, max_listed_in_gap=in_gap)
        )


def test_matching_gives_the_same_optima():
    for seed in range(100):
        pool, rules = any_case(seed)
        two_way = replace(rules, max_cycle=2, max_chain=1, agents={})
        assert_optimal(pool, two_way, METHODS[:3], PackingParameters(max_enumerated=0))


def test_pools_too_large_for_the_search_are_solved_without_it():
    method = Method("maxrp", "branch-and-cut", parameters=tuned(strategy={"max_vertices": 0}))
    for seed in range(100):
        assert_optimal(*any_case(seed), [method])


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
