from dataclasses import replace
from fractions import Fraction as F
from itertools import permutations

import pytest

import kepsolve
from kepsolve import InputError, Pool, credits
from kepsolve.credits import coalitions, fair_shares
from kepsolve.model.rules import Rules
from kepsolve.packing.parameters import PackingParameters
from kepsolve.problem import Problem
from kepsolve.support.clock import NO_LIMIT
from tests.brute import Brute, any_case


def swaps(*pairs, idle=()):
    """A pool of 2-cycles, in which the first letter of an id is its owner."""
    arcs = [arc for u, v in map(str.split, pairs) for arc in ((u, v, 1), (v, u, 1))]
    return Pool.build(arcs, {name: name[0] for name in [*(arc[0] for arc in arcs), *idle]})


@pytest.mark.parametrize(
    ("pool", "shapley", "benefit", "equal"),
    [
        # A has the only partner of both B and C: v(AB) = v(AC) = v(ABC) = 2, and all else is 0.
        (swaps("A1 B1", "A1 C1"), ["4/3", "1/3", "1/3"], [2, 0, 0], ["2/3"] * 3),
        # Any two can swap, so nobody is needed: the proportions sum to zero.
        (swaps("A1 B1", "A1 C1", "B1 C1"), ["2/3"] * 3, ["2/3"] * 3, ["2/3"] * 3),
        # v(A) = 2, v(AB) = 4, and C adds nothing.
        (swaps("A1 A2", "A3 B1", idle=["C1"]), [3, 1, 0], [3, 1, 0], ["8/3", "2/3", "2/3"]),
        # v(A) = v(AB) = v(AC) = 2, v(BC) = 0 and v(ABC) = 4. The proportions are 2 : 2 : 2.
        (
            swaps("A1 A2", "A1 B1", "A2 C1"),
            ["8/3", "2/3", "2/3"],
            ["8/3", "2/3", "2/3"],
            ["8/3", "2/3", "2/3"],
        ),
        # v(AB) = 4, v(AC) = 2 and v(ABC) = 6. The proportions are 6 : 4 : 2.
        (swaps("A1 B1", "A2 B2", "A3 C1"), [3, 2, 1], [3, 2, 1], [2, 2, 2]),
        (swaps(idle=["A1", "B1"]), [0, 0], [0, 0], [0, 0]),
        (swaps(), [], [], []),
    ],
)
def test_games_worked_out_by_hand(pool, shapley, benefit, equal):
    for rule, expected in (("shapley", shapley), ("benefit", benefit), ("equal", equal)):
        assert list(credits.shares(pool, rule, max_cycle=2).values()) == list(map(F, expected)), rule


def most_transplants(pool, rules):
    brute = Brute(pool, replace(rules, objectives=["count"]))
    return lambda agents: max(
        map(brute.rank, brute.solutions([e for e in brute.exchanges if brute.owners(e) <= set(agents)]))
    )[0]


@pytest.mark.parametrize("route", ["recursion", "parts", "links", "priced"])
@pytest.mark.slow
def test_shapley_is_the_mean_contribution_over_all_orders(route, monkeypatch):
    if route == "parts":
        monkeypatch.setattr(coalitions, "FEW", 0)
    parameters = PackingParameters(
        always_price=route == "priced", max_listed_chains=0 if route == "links" else 999
    )
    for seed in range(60):
        pool, rules = any_case(seed)
        v, agents = most_transplants(pool, rules), range(len(pool.agents))
        orders = list(permutations(agents))
        expected = [
            F(sum(v(o[: o.index(i) + 1]) - v(o[: o.index(i)]) for o in orders), len(orders)) for i in agents
        ]
        assert fair_shares.fair_shares(Problem(pool, rules, parameters), "shapley") == expected, seed


def test_coalition_values_of_a_larger_pool_are_social_optima():
    pool = kepsolve.generate("saidman-web", [12] * 4, ndds=2, seed=3)
    game = coalitions.Coalitions(Problem(pool, Rules()), NO_LIMIT)
    for coalition in range(16):
        part = pool.subpool((coalition >> pool.owner & 1).astype(bool))
        assert game(coalition) == kepsolve.solve(part, "social").transplants


def test_an_agent_without_pairs_has_no_part_in_an_equal_split():
    pool = swaps("A1 B1", idle=["C1"])
    assert credits.shares(pool.subpool(pool.owner < 2), "equal") == {"A": 1, "B": 1, "C": 0}


def test_too_many_agents_for_shapley():
    pool = swaps(*(f"{a}1 {a}2" for a in "ABCDEFGHIJKLMNOP"))
    with pytest.raises(InputError, match="up to 15 agents, and 16 have"):
        credits.shares(pool)
    assert set(credits.shares(pool, "benefit").values()) == {2}


def test_unknown_rule():
    with pytest.raises(InputError, match="shapley, benefit, equal"):
        credits.shares(swaps("A1 B1"), "core")
