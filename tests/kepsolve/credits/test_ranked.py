"""Credits at any rank among the objectives, under random policies, against enumeration."""

import random
from dataclasses import replace
from fractions import Fraction

import pytest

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
