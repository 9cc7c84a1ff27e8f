"""Objectives and agents' values that are functions, and `list_exchanges`."""

import json
import pickle
import threading
from dataclasses import replace

import numpy as np
import pytest

import kepsolve
from kepsolve import InputError, InputWarning, Pool, Rules, mechanisms
from kepsolve.exchanges import function_values
from kepsolve.model.method import Method
from kepsolve.packing.parameters import DEFAULTS, PackingParameters
from kepsolve.problem import Problem
from kepsolve.support.workers import ProcessPool
from tests.brute import Brute, function_case, programme_case
from tests.kepsolve.mechanisms.maxrp.test_parallel import FEW_CUTS
from tests.kepsolve.mechanisms.test_definitions import METHODS, assert_optimal
from tests.tuning import ALL_LARGE

# North could make a-b-c alone, and the most transplants come from a-x and b-y.
ARCS = ["ab", "bc", "ca", "ax", "xa", "by", "yb"]
POOL = Pool.build(map(tuple, ARCS), {**dict.fromkeys("abc", "north"), **dict.fromkeys("xy", "south")})


def size(pool, exchange):
    return len(exchange.arcs)


def received(pool, exchange, agent):
    return sum(pool.agents[pool.owner[pool.index[head]]] == agent for _, head in exchange.arcs)


def test_mechanisms_match_enumeration(scaled):
    for seed in range(scaled(120)):
        last = [*METHODS[3:], Method(parameters=ALL_LARGE)][seed % 4]
        packing = PackingParameters(assignment_arcs=0, small_pool_arcs=0) if seed % 7 == 6 else DEFAULTS
        assert_optimal(*function_case(seed), [*METHODS[:3], last], packing)


def test_the_audit_matches_enumeration(scaled):
    gains = 0
    for seed in range(scaled(100)):
        pool, rules = function_case(seed)
        brute = Brute(pool, rules := replace(rules, require=(), limits=()))
        plan = brute.ranked[len(brute.ranked) // 4]
        audit = kepsolve.verify(pool, map(brute.spelled, plan), rules=rules)
        best = {pool.agents[i]: brute.rkep(plan, i) for i in brute.agents}
        better = {name: float(v) for i, (name, v) in enumerate(best.items()) if v > brute.value(plan, i)}
        assert {each.agent: each.value_after for each in audit.deviations} == better
        assert len(audit.coalitions) == len(list(brute.blocking_sets(plan)))
        gains += len(better)
    assert gains > scaled(20)


def test_functions_that_count_agree_with_count_in_games_repairs_and_rounds():
    def figures(**rules):
        outcomes = kepsolve.compare(POOL, **rules).values()
        plan = kepsolve.assess(POOL, contributions=True, **rules)
        return (
            [(o.result.value, o.all_reject.value, o.all_withhold.value) for o in outcomes],
            (plan.alone, plan.price, plan.contributions),
            kepsolve.repair(POOL, plan, ["a:b"]).transplants,
            kepsolve.credits.solve(POOL, kepsolve.credits.Credits(), **rules)[0].value,
        )

    assert figures(social_value=size, agent_value=received) == figures()


def test_an_agent_may_value_a_chain_that_only_its_donor_is_in():
    pool = Pool.build([("n", "p"), ("n", "q")], {"n": "north", "q": "north", "p": "south"}, ["n"])
    rules = Rules(shared_chains=True, social_value=lambda pool, exchange: "p" in exchange.vertices)
    assert kepsolve.solve(pool, rules=rules).value == 0
    giving = kepsolve.solve(pool, rules=rules, agent_value=lambda pool, exchange, agent: 2)
    assert (giving.value, giving.agents["north"].value) == (1, 2)


def test_files_record_a_function_by_name_and_never_import_it(tmp_path, monkeypatch):
    plan = kepsolve.assess(POOL, objectives=[size, lambda p, e: 1, lambda p, e: 2], agent_value=received)
    for name in ("plan.json", "plan.html", "plan.csv"):
        kepsolve.write_plan(POOL, plan, tmp_path / name)
    stored = json.loads((tmp_path / "plan.json").read_text())["rules"]
    assert (stored["objectives"], stored["agent_value"]) == (
        ["size()", "lambda()", "lambda_3()"],
        "received()",
    )
    assert "the sum of received() over the exchanges" in (tmp_path / "plan.html").read_text()
    assert kepsolve.read_plan(tmp_path / "plan.json", POOL) == plan.result.solution
    (tmp_path / "mine.py").write_text("raise SystemExit('imported')")
    (tmp_path / "rules.toml").write_text('objectives = ["mine:size"]')
    monkeypatch.syspath_prepend(tmp_path)
    for rules in (Rules(**stored), Rules.read(tmp_path / "rules.toml")):
        with pytest.raises(InputError, match="A function is given in Python, or named in a study"):
            kepsolve.solve(POOL, rules=rules)


def test_rules_with_different_functions_of_one_name_differ():
    one, other = (Rules(social_value=lambda pool, exchange, k=k: k) for k in (1, 2))
    assert one != other
    assert one == replace(one) == pickle.loads(pickle.dumps(one))
    assert kepsolve.solve(POOL, "social", rules=pickle.loads(pickle.dumps(other))).value == 4


def test_another_process_needs_only_the_numbers():
    lock = threading.Lock()  # It cannot be pickled.
    rules = Rules(social_value=lambda p, e: size(p, e) + lock.locked(), agent_value=received)
    problem = pickle.loads(pickle.dumps(Problem(POOL, rules)))
    plan = problem.alone(0).plan
    assert (problem.levels[0].total(plan), problem.gains[0].total(plan)) == (3, 3)
    with pytest.raises(kepsolve.KepsolveError, match="was lost when its rules were pickled"):
        mechanisms.run(problem, Method())


@pytest.mark.slow
@pytest.mark.filterwarnings("error")
def test_lambdas_work_in_other_processes(monkeypatch):
    pool, submitted = kepsolve.generate("saidman-web", [20, 20], ndds=2, seed=3), []

    def points(pool, exchange, agent):
        arcs = [(pool.index[u], pool.index[v]) for u, v in exchange.arcs]
        return sum(pool.score[pool.arc(u, v)] for u, v in arcs if pool.agents[pool.owner[v]] == agent)

    def awaited(*given, submit=ProcessPool.submit):
        """Else this process would end the search before the other had started."""
        submitted.append(job := submit(*given))
        job.result()
        return job

    monkeypatch.setattr(ProcessPool, "submit", awaited)
    problem = Problem(pool, Rules(social_value=lambda p, e: size(p, e), agent_value=points))
    result = mechanisms.run(problem, Method(threads=2, parameters=FEW_CUTS))
    assert (result.status, result.value) == ("optimal", kepsolve.solve(pool, agent_value="score").value)
    assert submitted


@pytest.mark.parametrize("value", [-1, float("nan"), float("inf"), 10**400, None, "3", np.arange(2)])
def test_a_value_that_cannot_be_is_refused_with_its_exchange(value):
    with pytest.raises(
        InputError, match=r"lambda\(\) gives .* for the cycle a -> x -> a and the agent 'north'"
    ):
        kepsolve.solve(POOL, agent_value=lambda pool, exchange, agent: value)


def test_other_faults_of_a_function_are_named():
    calls = iter(range(100))
    for rules, message in (
        ({"agent_value": size}, r"must be a function of \(pool, exchange, agent\)"),
        ({"objectives": [received]}, r"must be a function of \(pool, exchange\)"),
        ({"limits": [{"sum": size, "at_most": 1}]}, "a limit cannot sum a function"),
        ({"social_value": lambda p, e: next(calls)}, "must give the same number each time"),
        ({"social_value": lambda p, e: 5000.000001 + size(p, e)}, "only nine digits"),
    ):
        with pytest.raises(InputError, match=message):
            kepsolve.solve(POOL, **rules)
    with pytest.raises(ZeroDivisionError) as raised:
        kepsolve.solve(POOL, social_value=lambda pool, exchange: 1 / (size(pool, exchange) - 3))
    assert raised.value.__notes__ == ["kepsolve had called lambda() for the cycle a -> b -> c -> a"]


@pytest.mark.filterwarnings("error")
def test_numbers_are_rounded_to_six_decimals():
    assert kepsolve.solve(POOL, "social", social_value=lambda p, e: np.float64(0.1) + 0.2).value == 0.6
    with pytest.warns(InputWarning, match="rounded to 6 decimals"):
        assert kepsolve.solve(POOL, "social", social_value=lambda p, e: 2 / 3).value == 1.333334


def test_a_pool_that_cannot_be_listed_is_refused(monkeypatch):
    monkeypatch.setattr(function_values, "MAX_EXCHANGES", 2)
    with pytest.raises(InputError, match=r"size\(\) has to be called for every exchange, .* too many"):
        kepsolve.solve(POOL, social_value=size)
    with pytest.raises(InputError, match="too many to list"):
        kepsolve.list_exchanges(POOL)


def test_list_exchanges_matches_enumeration():
    for seed in range(60):
        pool, rules = (programme_case, function_case)[seed % 2](seed)
        brute = Brute(pool, rules)
        listed = kepsolve.list_exchanges(pool, rules=rules)
        assert sorted(map(repr, listed)) == sorted(repr(brute.spelled(each)) for each in brute.exchanges)
    assert [each.vertices for each in kepsolve.list_exchanges(POOL, max_cycle=2)] == [("a", "x"), ("b", "y")]
