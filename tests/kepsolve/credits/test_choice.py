import random
from fractions import Fraction as F

import pytest

import kepsolve
from kepsolve import Pool, credits
from kepsolve.credits import Credits
from kepsolve.credits.choice import choose
from kepsolve.credits.optima import received
from kepsolve.model.method import Method
from kepsolve.model.rules import Rules
from kepsolve.packing.parameters import DEFAULTS, PackingParameters
from kepsolve.problem import Problem
from kepsolve.support.clock import NO_LIMIT, OutOfTime
from tests.brute import Brute, any_case
from tests.tuning import ALL_LARGE, tuned

MECHANISMS = ["social", "maxint", "maxrp"]


def crowded_case(seed):
    """Many agents and few distinct scores, so that optimal plans are many and distances often tie."""
    rng = random.Random(seed)
    pairs, ndds = [f"p{k}" for k in range(rng.randint(7, 10))], ["n0"] * rng.randint(0, 1)
    agents = "ABCDEF"[: rng.randint(2, 6)]
    owners = {name: rng.choice(agents) for name in pairs + ndds}
    arcs = [(u, v, rng.randint(1, 2)) for u in owners for v in pairs if u != v and rng.random() < 0.36]
    kinds = rng.choice(("count", "score")), rng.choice(("count", "count", "score"))
    return Pool.build(arcs, owners, ndds), Rules(rng.choice((2, 3, 3)), 2, *kinds, rng.random() < 0.3)


def check_against_enumeration(pool, rules, mechanism, seed, packing=DEFAULTS, search=None):
    rng, brute, problem = random.Random(seed), Brute(pool, rules), Problem(pool, rules, packing)
    value = brute.optimum(mechanism)
    plans = [
        s
        for s in brute.solutions()
        if brute.rank(s) == value and brute.serves(s) and brute.admits(mechanism, s)
    ]
    if not plans:
        return False
    total = max(sum(received(problem, plan)) for plan in plans)
    step = rng.choice((1, 2, 2, 7))
    owed = [F(rng.randint(-2 * step, 2 * step), step) for _ in pool.agents]
    fair = [F(rng.choice((1, 1, 2))) for _ in pool.agents]
    targets = [y * total / sum(fair) + c for y, c in zip(fair, owed, strict=True)]
    if rng.random() < 0.6:  # Round targets, for ties between agents and between too many and too few.
        owed = [c + F(round(2 * t), 2) - t for c, t in zip(owed, targets, strict=True)]
        targets = [F(round(2 * t), 2) for t in targets]

    def rank(plan):
        counts = received(problem, plan)
        return -sum(counts), sorted((abs(t - x) for t, x in zip(targets, counts, strict=True)), reverse=True)

    worst = tuple(sorted(max(plans, key=rank)))
    result = choose(problem, Method(mechanism, parameters=search), fair, owed, NO_LIMIT)
    plan = problem.plan(result.solution)
    assert result.status == "optimal"
    assert sorted(plan) in [sorted(other) for other in plans], seed
    assert rank(plan) == min(map(rank, plans)), seed
    return rank(plan) != rank(worst)


@pytest.mark.parametrize("mechanism", MECHANISMS)
@pytest.mark.parametrize("case", [pytest.param(any_case, marks=pytest.mark.slow), crowded_case])
def test_the_choice_is_the_lexicographic_best_of_all_optimal_plans(case, mechanism):
    assert sum(check_against_enumeration(*case(seed), mechanism, seed) for seed in range(120)) >= 3


@pytest.mark.parametrize("mechanism", MECHANISMS)
def test_the_choice_with_chains_as_links(mechanism):
    links = PackingParameters(max_listed_chains=0), tuned(strategy={"max_columns": 0})
    cases = [(*crowded_case(seed), mechanism, seed, *links) for seed in range(200, 300)]
    cases = [
        case for case in cases if case[0].ndd.any() and not (mechanism == "maxrp" and case[1].shared_chains)
    ]
    assert sum(check_against_enumeration(*case) for case in cases) >= 3


def either_b_or_c():
    arcs = [("a", "b", 1), ("b", "a", 1), ("a", "c", 1), ("c", "a", 1)]
    return Pool.build(arcs, {"a": "A", "b": "B", "c": "C"})


def test_agents_that_compete_take_turns():
    owed, winners = Credits(), []
    for _ in range(4):
        result, settlement = credits.solve(either_b_or_c(), owed)
        winners.append("B" if result.agents["B"].transplants else "C")
        owed = settlement.after
    assert winners[0] != winners[1]
    assert winners[2] != winners[3]
    assert owed == Credits({"A": F(4, 3), "B": F(-2, 3), "C": F(-2, 3)}, rounds=4)


def test_credits_do_not_buy_a_shorter_plan_of_the_same_score():
    arcs = [("a", "b", 3), ("b", "a", 3), ("a", "c", 2), ("c", "d", 2), ("d", "a", 2)]
    pool = Pool.build(arcs, {"a": "A", "b": "B", "c": "C", "d": "C"})
    result, _ = credits.solve(pool, Credits({"B": 9, "C": -9}), "social", social_value="score")
    assert (result.value, result.transplants) == (6, 3)


@pytest.mark.parametrize("mechanism", MECHANISMS)
def test_a_round_keeps_the_optimum_and_says_truly_whether_it_is_rejection_proof(mechanism):
    for seed in range(25):
        pool, rules = crowded_case(seed)
        before = Credits({"A": F(5, 2), "B": -3, "gone": F(1, 2)})
        result, settlement = credits.solve(pool, before, mechanism, rule="benefit", rules=rules)
        plain = kepsolve.solve(pool, mechanism, rules=rules)
        assert (result.status, result.value, result.bound) == ("optimal", plain.value, plain.value)
        assert result.transplants >= plain.transplants
        assert result.rejection_proof == kepsolve.verify(pool, result.solution, rules=rules).rejection_proof
        assert sum(settlement.shares.values()) == result.transplants
        assert sum(settlement.after.balances.values()) == 0
        assert settlement.after.balances["gone"] == F(1, 2)


@pytest.mark.parametrize("case", [any_case, crowded_case])
@pytest.mark.slow
def test_the_choice_by_branch_and_cut(case):
    searches = tuned(strategy={"small_columns": 0}), ALL_LARGE
    assert (
        sum(
            check_against_enumeration(*case(seed), "maxrp", seed, search=searches[seed % 3 == 0])
            for seed in range(300, 420)
        )
        >= 3
    )


def test_out_of_time_keeps_the_plan_in_hand_and_claims_no_proof(monkeypatch):
    def too_late(*_):
        raise OutOfTime

    monkeypatch.setattr("kepsolve.credits.choice._Search.approach", too_late)
    result, _ = credits.solve(either_b_or_c(), Credits({"B": -1, "C": 1}), time_limit=100)
    assert (result.status, result.value, result.bound) == ("time_limit", 2, 2)


def test_a_round_without_time_is_still_rejection_proof_and_settled():
    pool = kepsolve.generate("delorme-web", [25] * 3, seed=2)
    result, settlement = credits.solve(pool, Credits({"1": 30, "2": -30}), time_limit=0)
    assert result.status == "time_limit"
    assert kepsolve.verify(pool, result.solution).rejection_proof
    assert sum(settlement.shares.values()) == result.transplants
