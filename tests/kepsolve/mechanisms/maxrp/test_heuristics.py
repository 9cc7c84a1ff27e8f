"""The primal heuristics of large pools: forced on small ones, and on a pool of their own size."""

from itertools import islice

import numpy as np
import pytest

import kepsolve
from benchmarks.agreement import medium_case
from kepsolve import mechanisms
from kepsolve.mechanisms.maxrp import heuristics
from kepsolve.mechanisms.maxrp.heuristics.base import Heuristic
from kepsolve.mechanisms.maxrp.strategy import Strategy
from kepsolve.model.method import Method
from kepsolve.model.rules import Rules
from kepsolve.problem import Problem
from kepsolve.support.clock import NO_LIMIT
from tests.brute import Brute, any_case
from tests.kepsolve.mechanisms.test_definitions import assert_optimal
from tests.tuning import ALL_LARGE, tuned


def after_attempts(attempts, pool, rules, parameters=None, listener=None, **strategy):
    """The incumbent's first plan, and the incumbent after so many attempts of the heuristics."""
    solver = mechanisms.solver_for(Problem(pool, rules), Method(parameters=parameters), NO_LIMIT, listener)
    solver.start()
    first, solver.context.strategy = solver.incumbent.plan, Strategy("lazy-rows", **strategy)
    list(islice(solver.search.heuristics(solver.incumbent), attempts))
    return first, solver.incumbent


@pytest.mark.parametrize(
    ("parameters", "strategy"),
    [
        (tuned(disabled=["price-guided", "neighbourhood search"]), {"is_sampled": True, "bound_first": True}),
        (None, {}),
        (tuned(scheduler={"sample_work": 0}), {"is_sampled": True}),
    ],
    ids=["dive and repair", "complete model", "samples"],
)
@pytest.mark.slow
def test_heuristics_alone_give_only_safe_plans_and_mostly_find_the_best(parameters, strategy):
    below_at_first = reached = 0
    for seed in range(120):
        pool, rules = any_case(seed)
        brute, seen = Brute(pool, rules), []
        best = brute.optimum("maxrp")
        if best is None or rules.require or brute.rank(after_attempts(0, pool, rules)[0])[0] == best[0]:
            continue
        _, incumbent = after_attempts(30, pool, rules, parameters, seen.append, **strategy)
        assert all(brute.admits("maxrp", incumbent.problem.plan(result.solution)) for result in seen)
        assert incumbent.bound >= incumbent.value
        assert seen[-1].sense * seen[-1].bound >= float(best[0])
        below_at_first += 1
        reached += brute.rank(incumbent.plan)[0] == best[0]
    assert reached >= 0.7 * below_at_first >= 5


def test_heuristics_and_proof_in_turn_match_enumeration():
    for seed in range(120):
        assert_optimal(*any_case(seed), [Method(parameters=ALL_LARGE)])


@pytest.mark.parametrize("seed", range(6))
def test_heuristics_and_proof_in_turn_agree_with_the_proof_alone_and_repeat_themselves(seed):
    pool, rules = medium_case(seed)
    expected = kepsolve.solve(pool, rules=rules)
    first, again = (mechanisms.run(Problem(pool, rules), Method(parameters=ALL_LARGE)) for _ in range(2))
    assert (first.status, first.objectives) == (expected.status, expected.objectives)
    assert first.solution == again.solution


def test_heuristics_come_near_the_social_optimum_of_a_large_pool():
    pool = kepsolve.generate("delorme", [200, 200], ndds=12, seed=7)
    (first, incumbent), social = after_attempts(20, pool, Rules()), kepsolve.solve(pool, "social").value
    assert incumbent.problem.levels[0].total(first) < 0.9 * social
    result = incumbent.result("time_limit")
    assert result.value >= 0.95 * social
    assert kepsolve.verify(pool, result.solution).rejection_proof


def test_the_plans_of_a_heuristic_that_proves_nothing_are_repaired(monkeypatch):
    class Careless(Heuristic):
        name = "careless"

        def attempt(self, state):
            calls.append(1)
            listed = self.models.current(state).model.listed
            return listed.only(np.flatnonzero(listed.columns.agent < 0)).greedy(
                state.subproblem.ranking, state.clock
            )

    calls = []
    monkeypatch.setattr(heuristics, "HEURISTICS", [Careless])
    for seed in range(60):
        assert_optimal(*any_case(seed), [Method(parameters=ALL_LARGE)])
    assert len(calls) > 20
