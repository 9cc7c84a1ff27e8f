from dataclasses import asdict, replace

import pytest

import kepsolve
from kepsolve import Price, mechanisms
from kepsolve.games.side_by_side import Assessor
from kepsolve.model.method import Method
from kepsolve.model.rules import Rules
from kepsolve.model.whole_numbers import plain
from kepsolve.problem import Problem
from tests.answers import DOCS
from tests.brute import Brute, small_case


@pytest.fixture(scope="module")
def pool():
    return kepsolve.read(DOCS / "walkthrough" / "pool.csv")


@pytest.mark.parametrize("seed", range(25))
def test_alone_price_and_comparison_match_enumeration(seed):
    pool, rules = small_case(seed, pairs=(4, 8))
    brute = Brute(pool, rules)
    best = {name: brute.optimum(name)[0] for name in ("social", "maxint", "maxrp")}
    assessment = kepsolve.assess(pool, **asdict(rules))
    assert assessment.alone == {name: plain(brute.rkep((), i)) for i, name in enumerate(pool.agents)}
    assert assessment.price.proven
    assert assessment.price.high == plain(best["social"] - best["maxrp"])
    compared = kepsolve.compare(pool, **asdict(rules))
    assert {name: each.result.value for name, each in compared.items()} == {
        n: plain(v) for n, v in best.items()
    }
    assert compared["maxrp"].all_reject.solution == compared["maxrp"].result.solution
    for outcome in compared.values():
        assert all(
            outcome.all_withhold.agents[name].value >= value for name, value in assessment.alone.items()
        )


def test_a_rejected_social_plan_has_no_price(pool):
    assessment = kepsolve.assess(pool, "social")
    assert (assessment.result.rejection_proof, assessment.price) == (False, None)
    assert assessment.alone == {"north": 4, "south": 2}


def test_an_unproven_price_is_a_range_in_exact_decimals(pool):
    result = kepsolve.solve(pool)
    plan, social = replace(result, value=0.1, bound=0.2), replace(result, value=0.3, bound=0.7)
    assert Price.of(plan, social) == Price(0.1, 0.6, 0.3, 0.7)
    assert not Price.of(plan, social).proven
    assert Price.of(plan, replace(social, value=0)) == Price(0, 0.6, 0.1, 0.7)


def test_without_time_the_figures_still_bracket_the_truth(pool):
    assessment = kepsolve.assess(pool, time_limit=0)
    assert kepsolve.verify(pool, assessment.result.solution).rejection_proof
    assert assessment.price.low <= 1 <= assessment.price.high
    compared = kepsolve.compare(pool, time_limit=0)
    for name, optimum in {"social": 8, "maxint": 6, "maxrp": 7}.items():
        assert compared[name].result.value <= optimum <= compared[name].result.bound


def test_side_questions_get_a_short_turn_and_the_mechanism_the_rest(pool, monkeypatch):
    limits, real = {}, mechanisms.run

    def run(problem, method, time_limit=None, on_progress=None):
        limits.setdefault(method.mechanism, time_limit)
        return real(problem, method, time_limit, on_progress)

    monkeypatch.setattr(mechanisms, "run", run)
    assert kepsolve.assess(pool, time_limit=10_000).price.proven
    assert list(limits) == ["social", "maxrp"]
    assert limits["social"] < 1_000 < 9_000 < limits["maxrp"] <= 10_000


@pytest.mark.parametrize(("agent_value", "status"), [("count", "time_limit"), ("score", "optimal")])
def test_the_social_bound_tightens_that_of_an_unfinished_solve(pool, agent_value, status):
    assessor = Assessor(Problem(pool, Rules(agent_value=agent_value)), Method())
    assessor.run()
    assessor.plans["maxrp"] = replace(assessor.plans["maxrp"], status="time_limit", bound=10)
    result = assessor.so_far().result
    assert (result.bound, result.status) == (8, status)


def test_a_proven_social_plan_stays_optimal_if_its_audit_is_interrupted(monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr("kepsolve.mechanisms.social.Solver.verdict", interrupt)
    problem = Problem(kepsolve.generate("saidman", [15, 15]), kepsolve.Rules())
    assessor = Assessor(problem, Method("social"))
    with pytest.raises(KeyboardInterrupt):
        assessor.run()
    result = assessor.so_far().result
    assert (result.status, result.rejection_proof) == ("optimal", None)
