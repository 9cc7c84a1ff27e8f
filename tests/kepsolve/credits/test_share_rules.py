import random
from fractions import Fraction as F
from itertools import combinations

import highspy
import numpy as np
import pytest

import kepsolve
from kepsolve import InputError, InputWarning, KepsolveError, Rules, credits
from kepsolve.credits import (
    coalition_bounds,
    coalition_workers,
    coalitions,
    fair_shares,
    nucleolus,
    share_rules,
)
from kepsolve.credits.ledger.tables import RULES_IN_WORDS
from kepsolve.problem import Problem
from kepsolve.support.clock import NO_LIMIT
from kepsolve.support.workers import ProcessPool
from kepsolve_pipeline.cli import credit_options
from tests.brute import any_case
from tests.kepsolve.credits.test_fair_shares import most_transplants, swaps


def game(*listed):
    """From the values by size, and then in lexicographic order."""
    n = len(listed).bit_length()
    sets = [sum(1 << i for i in s) for size in range(1, n + 1) for s in combinations(range(n), size)]
    values = np.zeros(2**n, dtype=np.int64)
    values[sets] = listed
    return values


@pytest.mark.parametrize(
    ("rule", "values", "shares"),
    [
        # All from the manual of the R package CoopGame. Two are the Talmud's estates of 200 and 300.
        (nucleolus.nucleolus, game(0, 0, 0, 0, 5, 5, 8, 9, 10, 8, 13, 15, 16, 17, 21), "3.5 4.5 5.5 7.5"),
        (nucleolus.nucleolus, game(0, 0, 0, 0, 0, 100, 200), "50 75 75"),
        (nucleolus.nucleolus, game(0, 0, 0, 0, 100, 200, 300), "50 100 150"),
        (share_rules.banzhaf, game(0, 0, 0, 1, 2, 1, 3), "15/13 9/13 15/13"),
        (share_rules.tau, game(0, 0, 0, 1, 2, 1, 3), "1.2 0.6 1.2"),
        (share_rules.tau, game(0, 0, 0, 2, 2, 3, 5), "1.25 1.875 1.875"),
    ],
)
def test_published_values(rule, values, shares):
    assert rule(values) == list(map(F, shares.split()))


def is_balanced(sets, n):
    """Whether positive weights on the sets cover each agent equally."""
    lp = highspy.Highs()
    lp.setOptionValue("output_flag", False)
    weights, cover = [lp.addVariable(lb=1) for _ in sets], lp.addVariable(lb=1)
    for i in range(n):
        lp.addConstr(sum((w for w, s in zip(weights, sets, strict=True) if s >> i & 1), -1 * cover) == 0)
    lp.run()
    return lp.getModelStatus() == highspy.HighsModelStatus.kOptimal


@pytest.mark.parametrize("how", ["greedy", "bland", "large numbers"])
def test_the_nucleolus_meets_kohlbergs_criterion(how, monkeypatch):
    monkeypatch.setattr(nucleolus, "GREEDY_PIVOTS", -1 if how == "bland" else 2000)
    monkeypatch.setattr(nucleolus, "_LARGEST_INT64", 1 if how == "large numbers" else 2**62)
    for seed in range(25):
        rng, n = random.Random(seed), 2 + seed % 4
        values = [0]
        for s in range(1, 2**n):
            parts = [values[t] + values[s ^ t] for t in range(1, s) if t & s == t]
            values.append(max([rng.randint(0, 2 * s.bit_count()), *parts]))
        x = nucleolus.nucleolus(np.array(values))
        surplus = {s: sum(x[i] for i in range(n) if s >> i & 1) - values[s] for s in range(1, 2**n - 1)}
        assert sum(x) == values[-1]
        assert all(surplus[1 << i] >= 0 for i in range(n))
        for level in set(surplus.values()):
            assert is_balanced([s for s in surplus if surplus[s] <= level], n), seed


def test_contribution_differs_from_benefit_by_what_an_agent_does_alone():
    # v(A) = 2, v(AB) = 4 and C adds nothing. So the surplus of 2 is split as 4 : 2 : 0.
    pool = swaps("A1 A2", "A3 B1", idle=["C1"])
    assert credits.shares(pool, "contribution") == {"A": F(10, 3), "B": F(2, 3), "C": 0}


@pytest.mark.parametrize("rule", fair_shares.SHARE_RULES)
def test_every_rule_has_shares_where_nobody_is_needed_or_nothing_is_possible(rule, recwarn):
    assert set(credits.shares(swaps("A1 B1", "A1 C1", "B1 C1"), rule, max_cycle=2).values()) == {F(2, 3)}
    assert ["not quasibalanced" in str(each.message) for each in recwarn] == [True] * (rule == "tau")
    assert credits.shares(swaps(idle=["A1", "B1"]), rule) == {"A": 0, "B": 0}
    assert credits.shares(swaps("A1 A2", idle=["B1"]), rule) == {"A": 2, "B": 0}
    assert rule in RULES_IN_WORDS
    assert rule in credit_options.SHARE_RULES


def test_benefit_shares_stand_in_for_an_undefined_tau_value():
    pool = swaps("A1 B1", "A1 C1", "B1 C1", "A2 D1")
    with pytest.warns(InputWarning, match="no tau value"):
        assert credits.shares(pool, "tau", max_cycle=2) == credits.shares(pool, "benefit", max_cycle=2)


@pytest.mark.parametrize("route", ["plain", "bounds"])
def test_coalition_values_are_those_of_the_enumeration(route, monkeypatch):
    if route == "bounds":
        monkeypatch.setattr(coalitions, "MANY_AGENTS", 1)
        monkeypatch.setattr(coalitions, "FEW", 0)
        monkeypatch.setattr(fair_shares, "FIXED_AGENTS", 1)
    for seed in range(60):
        pool, rules = any_case(seed)
        v, values = most_transplants(pool, rules), credits.coalition_values(pool, rules=rules)
        assert len(values) == 2 ** len(pool.agents)
        assert values == {names: v([*map(pool.agents.index, names)]) for names in values}


@pytest.mark.parametrize("pivots", [30, 0])
def test_bounds_hold_even_if_the_simplex_stops_early(pivots, monkeypatch):
    monkeypatch.setattr(coalition_bounds, "PIVOTS_PER_ROW", pivots)
    problem = Problem(kepsolve.generate("saidman-web", "6x9", ndds=3, seed=2), Rules())
    exact, met = coalitions.Coalitions(problem, NO_LIMIT), 0
    assert len(exact.players) == 9
    for coalition in range(0, 2**9, 7):
        _, lower, upper = exact._whole_lp.within(coalition)
        assert lower <= exact(coalition) <= upper
        met += lower == upper
    assert met > 50 or not pivots


def test_a_further_process_gives_the_same_values(monkeypatch):
    pool, theirs = kepsolve.generate("saidman-web", "6x5", ndds=2, seed=1), []
    submit = ProcessPool.submit

    def waiting(*call):
        """Waits for the answer, since this process would be done before the other has started."""
        theirs.append((future := submit(*call)).result(120))
        return future

    monkeypatch.setattr(coalition_workers, "ALONE_SECONDS", 0)
    monkeypatch.setattr(ProcessPool, "submit", waiting)
    seen = []
    values = credits.coalition_values(pool, threads=2, on_progress=lambda *told: seen.append(told))
    assert values == credits.coalition_values(pool)
    assert theirs[0] == {31: values[frozenset(pool.agents)]}
    assert (seen[0], seen[-1]) == ((0, 32), (32, 32))


def test_a_rule_of_ones_own_is_scaled_and_recorded():
    def alone_plus_a_tenth(agents, v):
        return {name: v[frozenset([name])] + 0.1 for name in agents}

    pool = swaps("A1 A2", "A3 B1")
    assert credits.shares(pool, alone_plus_a_tenth) == {"A": F(42, 11), "B": F(2, 11)}
    _, settled = credits.solve(pool, credits.Credits(), rule=alone_plus_a_tenth)
    assert settled.after.balances == {"A": F(9, 11), "B": F(-9, 11)}
    assert settled.booking.rule == "function alone_plus_a_tenth"


@pytest.mark.parametrize(
    ("rule", "cause"),
    [
        (lambda v: v, "a function of the agents and the coalition values"),
        (lambda agents, v: [1, 1], "must return a dict"),
        (lambda agents, v: {"A": 1}, "must return a dict"),
        (lambda agents, v: {"A": 1, "B": -1}, "gives 'B' -1"),
        (lambda agents, v: {"A": 1, "B": float("nan")}, "gives 'B' nan"),
        (lambda agents, v: {"A": 0, "B": 0}, "every agent 0"),
    ],
)
def test_a_faulty_rule(rule, cause):
    with pytest.raises(InputError, match=cause):
        credits.shares(swaps("A1 B1"), rule)


def test_limits_on_coalition_values():
    with pytest.raises(InputError, match="up to 15 agents, and this pool has 16"):
        credits.coalition_values(swaps(idle=[f"{a}1" for a in "ABCDEFGHIJKLMNOP"]))
    with pytest.raises(KepsolveError, match="time ran out"):
        credits.coalition_values(swaps("A1 B1"), time_limit=0)
