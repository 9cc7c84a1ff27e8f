"""Credits at any rank among the objectives, under random policies, against enumeration."""

import random
from dataclasses import replace
from fractions import Fraction

import pytest

import kepsolve
from kepsolve.credits.choice import choose
from kepsolve.credits.optima import received
from kepsolve.credits.share_rules import scaled
from kepsolve.model.method import Method
from kepsolve.model.pool import Pool
from kepsolve.model.rules import Rules
from kepsolve.packing.parameters import DEFAULTS
from kepsolve.problem import Problem
from kepsolve.support.clock import NO_LIMIT
from tests.brute import Brute, policy_case, small_case


def assert_best_with_credits(pool, rules, seed, packing=DEFAULTS):
    rng, brute = random.Random(seed), Brute(pool, rules)
    # Equal shares and credits in halves, so that agents can often swap their distances.
    shares = [Fraction(1)] * len(pool.agents)
    credits = [Fraction(rng.choice((0, 0, 0, 1, -1, 2)), 2) for _ in pool.agents]

    def targets(total):
        return [share + credit for share, credit in zip(scaled(shares, total), credits, strict=True)]

    for mechanism in ("social", "maxint", "maxrp"):
        problem, warned = Problem(pool, rules, packing), []
        result = choose(
            problem, Method(mechanism), shares, credits, NO_LIMIT, None, lambda w=warned: w.append(1)
        )
        ranks = {plan: brute.rank_with_credits(plan, targets) for plan in brute.plans(mechanism)}
        assert result.status == ("optimal" if ranks else "infeasible")
        if not ranks:
            continue
        plan, best = problem.plan(result.solution), max(ranks.values())
        assert brute.keeps(plan)
        assert brute.admits(mechanism, plan)
        assert brute.rank_with_credits(plan, targets) == best
        assert [(o.value, o.bound) for o in result.objectives] == [
            (v, v) for v in brute.shown(brute.rank(plan))
        ]
        above = [*rules.objectives, "credits"].index("credits") + 1
        left = {tuple(received(problem, s)) for s, rank in ranks.items() if rank[:above] == best[:above]}
        assert not warned or len(left) == 1


@pytest.mark.parametrize("seed", range(12))
def test_random_policies_with_credits(seed):
    assert_best_with_credits(*policy_case(seed), seed)


@pytest.mark.parametrize("seed", range(25))
def test_later_objectives_choose_among_all_closest_plans(seed):
    pool, rules = small_case(seed, (6, 8))
    assert_best_with_credits(
        pool, replace(rules, objectives=["count", "credits", "exchanges", "score"]), seed
    )


@pytest.mark.parametrize("better", ["a", "b"])
def test_the_score_decides_which_agent_has_which_distance(better):
    arcs = [("n", name, 1 + (name == better)) for name in "ab"]
    pool = Pool.build(arcs, {"n": "A", "a": "A", "b": "B"}, ["n"])
    problem = Problem(pool, Rules(shared_chains=True, objectives=["count", "credits", "score"]))
    even, owed = [Fraction(0)] * 2, [Fraction(1, 4), Fraction(-1, 4)]
    for credits, served in ((even, better), (owed, "a")):
        result = choose(problem, Method("social"), [Fraction(1)] * 2, credits, NO_LIMIT)
        assert [exchange.vertices for exchange in result.solution] == [("n", served)]


def with_column(name):
    """b swaps with a or with c. The score prefers a, and the column c."""
    arcs = [("a", "b", 5), ("b", "a", 5), ("b", "c", 1), ("c", "b", 1)]
    column = {("a", "b"): 1, ("b", "a"): 1, ("b", "c"): 3, ("c", "b"): 4}
    return Pool.build(arcs, {"a": "A", "b": "B", "c": "A"}, columns={name: column})


@pytest.mark.parametrize("column", ["credits", "Credits"])
@pytest.mark.parametrize(
    ("objectives", "values"),
    [(["credits"], [7]), (["count", "CREDITS", "score"], [2, 7, 2]), (["count", "-credits"], [2, 2])],
)
def test_a_column_named_credits_is_an_objective_like_any_other(column, objectives, values):
    pool = with_column(column)
    result = kepsolve.solve(pool, objectives=objectives, agent_value="credits")
    assert ([each.value for each in result.objectives], result.skipped) == (values, ())
    assert kepsolve.verify(pool, result).value == values[0]


def test_credits_choose_last_where_a_column_has_their_name():
    with pytest.warns(kepsolve.InputWarning, match="credits is the pool's column"):
        result, _ = kepsolve.credits.solve(
            with_column("credits"), kepsolve.credits.Credits(), objectives=["count", "credits"]
        )
    assert [each.value for each in result.objectives] == [2, 7]


@pytest.mark.parametrize("objectives", [["credits"], ["score", "Credits", "count"]])
def test_without_such_a_column_credits_need_the_count_before_them(objectives):
    with pytest.raises(kepsolve.InputError, match="must have count before credits"):
        kepsolve.solve(with_column("other"), objectives=objectives)
