"""The rule `failure` and the value `expected`, against enumeration, worked cases and sampled failures."""

import json
import pickle
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import kepsolve
from kepsolve import InputError, Rules
from kepsolve.exchanges.linear import UpperBound, WeightedSum
from kepsolve.exchanges.pricing import Pricer
from kepsolve.model.binding import Binding
from kepsolve.model.check import feasible, tally
from kepsolve.model.results import Exchange
from kepsolve.problem import Problem
from kepsolve.support.clock import NO_LIMIT
from tests.brute import Brute, expected_case
from tests.kepsolve.mechanisms.test_definitions import assert_optimal
from tests.kepsolve.mechanisms.test_general_model import ROUTES

CASES = [
    json.loads(line) for line in Path(__file__).with_name("expected_cases.jsonl").read_text().splitlines()
]
pytestmark = pytest.mark.filterwarnings("ignore::kepsolve.InputWarning")


def read(folder, text):
    (folder / "pool.csv").write_text(text)
    return kepsolve.read(folder / "pool.csv")


@pytest.fixture
def pool(tmp_path):
    """A safe cycle of two, or a risky cycle of three."""
    return read(tmp_path, "from,to,risk\na,b,0.1\nb,a,0.1\nb,c,0.5\nc,a,0.5\n")


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_worked_cases(case, tmp_path):
    for name, text in case["files"].items():
        (tmp_path / name).write_text(text)
    pool, rules = kepsolve.read(tmp_path / "pool.csv"), Rules.read(tmp_path / "rules.toml")
    assert Rules(**json.loads(json.dumps(rules.to_dict()))) == rules
    for mechanism, optimum in case["optima"].items():
        result = kepsolve.solve(pool, mechanism, rules=rules)
        assert (result.status, [level.value for level in result.objectives]) == ("optimal", optimum)


@pytest.mark.parametrize("route", ROUTES)
def test_every_route_reaches_the_enumerated_optimum(route, scaled):
    packing, methods = ROUTES[route]
    for seed in range(scaled(40)):
        pool, rules = expected_case(seed)
        if route == "matching":
            rules = replace(rules, max_cycle=2, max_chain=1, agents={})
        assert_optimal(pool, rules, methods, packing)


@pytest.mark.parametrize("seed", range(20))
def test_every_exchange_has_its_exact_value_in_another_process_too(seed):
    pool, rules = expected_case(seed)
    rules = replace(rules, objectives=["expected"])
    problem, brute = pickle.loads(pickle.dumps(Problem(pool, rules))), Brute(pool, rules)
    columns = problem.graph.tabulate(brute.exchanges)
    found = [steps * problem.levels[0].step for steps in problem.levels[0].of(columns).tolist()]
    assert found == [brute.expected(exchange) for exchange in brute.exchanges]
    for agent, step in enumerate(problem.graph.agent_steps):
        found = [steps * step for steps in problem.gains[agent].of(columns).tolist()]
        assert found == [brute.worth(exchange, agent) for exchange in brute.exchanges]


@pytest.mark.parametrize("seed", range(15))
def test_audits_and_games_value_plans_as_enumeration_does(seed):
    pool, rules = expected_case(seed)
    rules = replace(rules, require=(), limits=(), max_coalition=1)
    problem, brute = Problem(pool, rules), Brute(pool, rules)
    for plan in brute.ranked[:: 1 + len(brute.ranked) // 3]:
        audit = kepsolve.verify(pool, problem.solution(plan), rules=rules)
        gains = {name: brute.rkep(plan, i) - brute.value(plan, i) for i, name in enumerate(pool.agents)}
        assert {d.agent: d.gain for d in audit.deviations} == {a: float(g) for a, g in gains.items() if g}
        assert audit.expected == float(sum(map(brute.expected, plan)))
    withheld = kepsolve.play(pool, "social", dict.fromkeys(pool.agents, "withhold"), rules=rules)
    for i, name in enumerate(pool.agents):
        assert withheld.agents[name].value >= float(brute.rkep((), i))
    rejected = kepsolve.play(pool, "social", {pool.agents[0]: "reject"}, rules=rules)
    proposal = problem.plan(kepsolve.solve(pool, "social", rules=rules).solution)
    assert rejected.agents[pool.agents[0]].value == float(brute.rkep(proposal, 0))


@pytest.mark.parametrize("seed", range(30))
def test_pricing_finds_every_exchange_with_a_bound_on_its_value(seed):
    pool, rules = expected_case(seed)
    problem = Problem(pool, replace(rules, objectives=["expected"]))
    pricer, listed = Pricer(problem.scope), problem.listed(NO_LIMIT, 10**5)
    mixed = WeightedSum((2, problem.levels[0]), (3, problem.gains[0]), (-1, problem.gains[-1]))
    for expression in (problem.levels[0], *problem.gains, mixed):
        expression.add_upper_bound(upper := UpperBound(problem.graph, pricer.longest), 1)
        paths = []
        for found, bound in pricer.search(upper, np.zeros(len(pool.ids)), -1e15, NO_LIMIT, best=False):
            assert (bound >= expression.of(found)).all()
            paths += found.paths(np.arange(len(found)))
        assert sorted(paths) == sorted(listed.paths(np.flatnonzero(listed.size > 1)))


def test_the_bound_for_pricing_is_exact_if_all_arcs_are_alike():
    pool = kepsolve.generate("saidman", "8x2", ndds=2, seed=1)
    problem = Problem(pool, Rules(failure=0.3, objectives=["expected"]))
    pricer, level, sizes = Pricer(problem.scope), problem.levels[0], set()
    level.add_upper_bound(upper := UpperBound(problem.graph, pricer.longest), 1)
    for found, bound in pricer.search(upper, np.zeros(len(pool.ids)), 0, NO_LIMIT, best=False):
        np.testing.assert_allclose(bound, level.of(found))
        sizes |= set(found.size.tolist())
    assert sizes == {2, 3, 4}


@pytest.mark.parametrize(
    ("failure", "each"),
    [("0.00005", 1), ("0.00005 + 0.00000000000000000000001", 0.9999), ("0.99995", 0.0001), (0, 1), (1, 0)],
)
def test_a_half_is_rounded_up_and_nothing_below_it(tmp_path, failure, each):
    pool = read(tmp_path, "from,to\na,a\n")
    assert kepsolve.solve(pool, failure=failure, objectives=["expected"]).value == each


def test_expected_agrees_with_sampled_failures():
    pool = kepsolve.generate("delorme", "40x2", ndds=2, seed=1)
    rules = Rules(failure="0.1 + 0.4 * recipient.cpra", objectives=["count", "expected"])
    result, bound = kepsolve.solve(pool, "social", rules=rules), Binding(pool, rules)
    assert {exchange.kind for exchange in result.solution if len(exchange.arcs) > 1} == {"chain", "cycle"}
    rounds = 100_000
    rng, performed = np.random.default_rng(1), np.zeros(rounds)
    for exchange, choices in zip(result.solution, feasible(bound, result.solution), strict=True):
        failure = bound.failure.floats()[[arcs[0] for arcs in choices]]
        so_far = (rng.random((rounds, len(failure))) >= failure).cumprod(axis=1)
        performed += so_far.sum(axis=1) if exchange.kind == "chain" else so_far[:, -1] * len(failure)
    assert abs(performed.mean() - result.objectives[1].value) < 4 * performed.std() / rounds**0.5


def test_failure_alone_changes_no_plan(pool):
    assert kepsolve.solve(pool, failure="risk").solution == kepsolve.solve(pool).solution
    assert kepsolve.solve(pool, failure="risk").transplants == 3
    assert kepsolve.solve(pool, "social", failure="risk", objectives=["Expected"]).value == 1.62


def test_the_safer_donor_gives_where_a_plan_names_only_the_pair(tmp_path):
    (tmp_path / "pool.donors.csv").write_text("donor,recipient\nrisky,a\nsafe,a\nd,b\n")
    pool = read(tmp_path, "donor,recipient,risk\nrisky,b,0.5\nsafe,b,0.1\nd,a,0\n")
    rules = Rules(failure="risk", agent_value="expected")
    audit = kepsolve.verify(pool, [Exchange("cycle", ("a", "b"))], rules=rules)
    assert (audit.solution[0].donors, audit.rejection_proof) == (("safe", "d"), True)
    assert list(map(float, tally(Binding(pool, rules), audit.solution).values.values())) == [1.8]


def test_a_column_named_expected_is_a_column_without_failure(tmp_path):
    pool = read(tmp_path, "from,to,expected\na,b,7\nb,a,5\n")
    result = kepsolve.solve(pool, objectives=["expected"], agent_value="expected")
    assert (result.value, [payoff.value for payoff in result.agents.values()]) == (12, [12])
    with pytest.raises(InputError, match="both a column and what failure defines"):
        kepsolve.solve(pool, objectives=["expected"], failure=0.5)


@pytest.mark.parametrize(
    ("rules", "message"),
    [
        ({"objectives": ["expected"]}, "needs the rule failure"),
        ({"agent_value": "expected"}, "needs the rule failure"),
        ({"failure": 30}, "failure must be a chance from 0 to 1"),
        ({"failure": True}, "failure must be a chance from 0 to 1"),
        ({"failure": float("nan")}, "failure must be a chance from 0 to 1"),
        ({"failure": "3 * risk"}, r"failure is 1.5 on the arc 'b' -> 'c'"),
        ({"failure": "risk - 0.2"}, r"failure is -0.1 on the arc 'a' -> 'b'"),
        ({"failure": "rsik"}, "no column or attribute of the pool.*risk"),
        ({"failure": 0.1, "objectives": ["-expected"]}, "can only be maximised"),
        ({"failure": 0.1, "limits": [{"sum": "expected", "at_least": 1}]}, "can only be maximised"),
    ],
)
def test_refusals(pool, rules, message):
    with pytest.raises(InputError, match=message):
        kepsolve.solve(pool, **rules)
