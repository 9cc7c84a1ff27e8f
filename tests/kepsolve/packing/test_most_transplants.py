"""The shortcut for very large pools, forced on small ones and compared with enumeration."""

import logging
from collections import Counter
from dataclasses import replace
from itertools import permutations

import numpy as np
import pytest

import kepsolve
from kepsolve import mechanisms
from kepsolve.exchanges.linear import transplants
from kepsolve.games.side_by_side import Assessor
from kepsolve.model.method import Method
from kepsolve.packing import routes
from kepsolve.packing.assignment import Duals, optimal_duals
from kepsolve.packing.listed import ListedColumns
from kepsolve.packing.most_transplants import plan_on_best_arcs
from kepsolve.packing.parameters import PackingParameters
from kepsolve.problem import Problem
from kepsolve.support.clock import NO_LIMIT
from tests.brute import Brute, any_case, expected_case, policy_case

FORCED = PackingParameters(assignment_arcs=0, small_pool_arcs=0)


def test_the_hungarian_prices_are_optimal_and_any_others_still_give_a_bound(scaled):
    for seed in range(scaled(120)):
        rng, size = np.random.default_rng(seed), 6
        pairs = np.arange(size) >= seed % 3
        has_arc = (rng.random((size, size)) < rng.uniform(0.1, 0.4)) & pairs
        recipients = np.flatnonzero(pairs).tolist()
        most = max(
            has_arc[donors, recipients].sum()
            for donors in permutations(range(size), len(recipients))
            if all(u == v or has_arc[u, v] for u, v in zip(donors, recipients, strict=True))
        )
        assert optimal_duals(*np.nonzero(has_arc), pairs, NO_LIMIT).bound == most
        assert Duals.completing(rng.integers(-2, 3, size), *np.nonzero(has_arc), pairs).bound >= most


@pytest.mark.parametrize("case", [any_case, policy_case, expected_case])
def test_the_plan_is_feasible_and_the_bound_holds_for_every_objective(case, scaled):
    met = Counter()
    for seed in range(scaled(120)):
        pool, rules = case(seed)
        problem, brute = Problem(pool, rules, FORCED), Brute(pool, rules)
        most, plans = problem.most_transplants(NO_LIMIT), brute.solutions()
        assert set(most.plan) <= set(brute.exchanges)
        assert problem.plan(problem.solution(most.plan)) == most.plan
        exchanges = problem.graph.tabulate(brute.exchanges)
        for objective in (transplants(problem.graph), *problem.levels):
            worth = dict(zip(brute.exchanges, objective.of(exchanges).tolist(), strict=True))
            assert max(sum(map(worth.get, plan)) for plan in plans) <= most.bound_on(objective)
        met[most.is_met_by(most.plan)] += 1
    assert min(met[True], met[False]) > 2


@pytest.mark.parametrize("case", [any_case, policy_case, expected_case])
def test_answers_do_not_depend_on_the_shortcut(case, scaled):
    def answer(problem, mechanism):
        found = Assessor(problem, Method(mechanism)).run()
        if found.result.rejection_proof is not None and found.result.is_complete:
            is_accepted = kepsolve.verify(problem.pool, found.result, rules=problem.rules).rejection_proof
            assert found.result.rejection_proof == is_accepted
        return found.result.status, found.result.objectives, found.alone

    for seed in range(scaled(32)):
        pool, rules = case(seed)
        rules = replace(rules, max_agents=1) if seed % 4 == 0 else rules
        mechanism = "maxint" if seed % 3 == 0 else "social"
        assert answer(Problem(pool, rules, FORCED), mechanism) == answer(Problem(pool, rules), mechanism)


def test_the_best_arcs_give_a_high_score():
    problem = Problem(kepsolve.generate("saidman", [735], ndds=35), kepsolve.Rules(social_value="score"))
    score, most = problem.levels[0], problem.most_transplants(NO_LIMIT)
    plan = plan_on_best_arcs(problem.scope, score, [], problem.parameters, NO_LIMIT)
    assert score.total(plan) > 0.8 * most.bound_on(score) > 1.4 * score.total(most.plan)


@pytest.mark.parametrize("sizes", [[735], [420, 420]])
def test_a_dense_pool_is_proven_without_listing_or_pricing(sizes, monkeypatch):
    problem = Problem(kepsolve.generate("saidman", sizes, ndds=35, seed=2), kepsolve.Rules())
    monkeypatch.delattr(routes, "source")
    with mechanisms.solver_for(problem, Method("social"), NO_LIMIT) as solver:
        assert mechanisms.optimise(solver) == "optimal"


@pytest.mark.parametrize("mechanism", ["social", "maxint", "maxrp"])
def test_the_problem_of_a_single_agent_is_solved_once(mechanism, monkeypatch):
    solves, solve = [], ListedColumns.solve
    monkeypatch.setattr(ListedColumns, "solve", lambda *arguments: solves.append(solve(*arguments)))
    pool, rules = (
        kepsolve.generate("saidman", [40]),
        kepsolve.Rules(agent_value="score", social_value="score"),
    )
    found = Assessor(Problem(pool, rules, PackingParameters(small_pool_arcs=0)), Method(mechanism)).run()
    assert (len(solves), found.result.status, found.alone) == (1, "optimal", {"1": found.result.value})


@pytest.mark.slow
@pytest.mark.parametrize("profile", ["saidman", "delorme"])
def test_4000_pairs_go_through_parquet_and_are_proven(profile, tmp_path, caplog):
    kepsolve.write(kepsolve.generate(profile, [4200], ndds=200, seed=3), path := tmp_path / "pool.parquet")
    with caplog.at_level(logging.INFO, "kepsolve.solver"):
        found = kepsolve.assess(kepsolve.read(path), mechanism="social")
    assert (found.result.status, found.alone) == ("optimal", {"1": found.result.transplants})
    assert "packing program" not in caplog.text
