"""Repairs and alternatives against enumeration, and through the library."""

import json
import random
from pathlib import Path

import pytest

import kepsolve
from kepsolve import Exchange, InputError, KepsolveError, Pool
from kepsolve.games.proposal import proposal
from kepsolve.games.repair import repair_problem
from kepsolve.model.method import MECHANISMS, Method
from kepsolve.packing.parameters import PackingParameters
from kepsolve.problem import Problem
from kepsolve.support.clock import NO_LIMIT
from tests.answers import DOCS, run, solver_of
from tests.brute import Brute, coalition_case
from tests.brute_repair import (
    BruteRepair,
    best_alternative,
    failures,
    found_in,
    repair_case,
    some_case,
    spelled,
)

CASES = [json.loads(line) for line in Path(__file__).with_name("repair.jsonl").read_text().splitlines()]


def assert_best(brute, mechanism, result, best):
    assert result.status == ("infeasible" if best is None else "optimal")
    if best is not None:
        plan = found_in(brute, result.solution)
        assert brute.rank(plan) == brute.rank(best)
        assert [level.value for level in result.objectives] == brute.shown(brute.rank(best))
        assert brute.admits(mechanism, plan)
        assert brute.serves(plan)
        assert brute.keeps(plan)
        assert result.rejection_proof == brute.is_rejection_proof(plan)


def assert_best_repair(brute, mechanism, result):
    assert_best(brute, mechanism, result, next(brute.plans(mechanism), None))
    if result.has_plan:
        assert bool(result.given_up) == (result.value < len(brute.standing))
    if result.given_up:
        assert result.social_standing == brute.optimum("social")[0]
        if mechanism == "maxrp" and result.value < result.social_standing and brute.rules.max_coalition == 1:
            assert any(each.rejected_by for each in result.given_up)


def assert_repairs(seed):
    """A repair under each mechanism, and a second repair of one of them. Every fifth pool is priced."""
    before, plan, failed, withdrawn = repair_case(seed)
    brute, solution = BruteRepair(before, plan, failed, withdrawn), tuple(spelled(before, x) for x in plan)
    programme = Problem(before.pool, brute.rules, PackingParameters(always_price=seed % 5 == 0))
    problem, _ = repair_problem(programme, solution, failed)
    results = {name: proposal(problem, Method(name), NO_LIMIT) for name in MECHANISMS}
    for mechanism, result in results.items():
        assert_best_repair(brute, mechanism, result)
    rng = random.Random(seed)
    first = results[mechanism := rng.choice(list(MECHANISMS))]
    plan = found_in(brute, first.solution)
    failed, withdrawn = failures(brute, plan, rng)
    second = kepsolve.repair(before.pool, first, failed, mechanism, exclude=withdrawn)
    assert_best_repair(BruteRepair(brute, plan, failed, withdrawn), mechanism, second)


def assert_alternatives(seed):
    """Three alternatives under each mechanism. Every fourth pool is a repair, and every fifth is priced."""
    packing = PackingParameters(always_price=seed % 5 == 0)
    if seed % 4 == 0:
        before, plan, failed, withdrawn = repair_case(seed // 4)
        brute = BruteRepair(before, plan, failed, withdrawn)
        solution = tuple(spelled(before, path) for path in plan)
        problem, _ = repair_problem(Problem(before.pool, brute.rules, packing), solution, failed)
    else:
        brute = Brute(*some_case(seed))
        problem = Problem(brute.pool, brute.rules, packing)
    for mechanism in MECHANISMS:
        result, earlier = proposal(problem, Method(mechanism), NO_LIMIT, alternatives=3), []
        for each in (result, *result.alternatives):
            assert_best(brute, mechanism, each, best_alternative(brute, mechanism, earlier))
            earlier.append(found_in(brute, each.solution))
        assert result.alternatives_end == ("enough" if len(earlier) == 4 else "none_left")
        assert len(earlier) == 4 or best_alternative(brute, mechanism, earlier) is None


def test_repairs_are_the_best_by_enumeration(scaled):
    for seed in range(scaled(72)):
        assert_repairs(seed)


def test_the_rejecting_agent_is_named_where_social_keeps_only_part_of_a_chain():
    assert_repairs(2612)


def test_alternatives_are_the_best_by_enumeration(scaled):
    for seed in range(scaled(72)):
        assert_alternatives(seed)


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_the_cases_have_their_optima(case, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in case["files"].items():
        Path(name).write_text(text)
    for mechanism, optimum in case["optima"].items():
        answer = json.loads(run(*case["command"], "--mechanism", mechanism, "--json").stdout)
        assert (answer["status"], [level["value"] for level in answer["objectives"]]) == ("optimal", optimum)


@pytest.fixture
def pool():
    return kepsolve.read(DOCS / "walkthrough" / "pool.csv")


def test_a_failed_arc_is_gone_for_rejections_too(pool, tmp_path):
    plan = kepsolve.solve(pool, "social")
    repaired = kepsolve.repair(pool, plan, ["N3:N1"])
    assert set(repaired.solution) == set(plan.solution)
    assert repaired.rules == plan.rules
    assert not kepsolve.verify(pool, plan).rejection_proof
    assert kepsolve.verify(pool, repaired).rejection_proof
    for suffix in ("html", "csv", "json"):
        kepsolve.write_plan(pool, repaired, path := tmp_path / f"plan.{suffix}")
    assert kepsolve.verify(pool, kepsolve.read_plan(path, pool)).rejection_proof
    assert not kepsolve.repair(pool, kepsolve.read_plan(path, pool)).given_up


def test_ids_may_hold_colons():
    pool = Pool.build([("a:1", "b:2"), ("b:2", "a:1")], {"a:1": "A", "b:2": "B"})
    assert kepsolve.repair(pool, kepsolve.solve(pool), "a:1:b:2").transplants == 0


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"failed": ["S4:S3x"]}, "names no arc of the pool. The nearest is"),
        ({"failed": ("S4", "N4")}, "takes DONOR:RECIPIENT"),
        ({"failed": [("S4", "N4", "x")]}, "a donor and a recipient"),
        ({"plan": [Exchange("cycle", ("x", "y"))]}, "for another pool"),
        ({"plan": [Exchange("cycle", ("N1", "S1"))] * 2}, "used twice"),
        ({"plan": [Exchange("chain", ("N1", "S1"))]}, "starts at the pair"),
        ({"columns": {"Kept": "1"}}, "rename the column 'Kept'"),
        ({"alternatives": -1}, "from 0 to 100"),
        ({"alternatives": 1, "mechanism": lambda pool, rules: []}, "only one plan"),
    ],
)
def test_bad_arguments_are_refused(pool, arguments, message):
    with pytest.raises(InputError, match=message):
        kepsolve.repair(pool, **{"plan": [], **arguments})


def test_a_blocked_stopgap_is_no_alternative_once_none_is_proven_to_exist():
    result = kepsolve.solve((case := coalition_case(95))[0], rules=case[1], alternatives=1)
    assert (result.alternatives, result.alternatives_end) == ((), "none_left")


def test_no_time_for_alternatives_proves_nothing(pool):
    result = kepsolve.solve(pool, "social", alternatives=2, time_limit=0)
    assert (result.alternatives, result.alternatives_end) == ((), "stopped")


def test_a_solver_that_fails_on_an_alternative_keeps_the_first_plan(pool, monkeypatch):
    start = solver_of("social").start

    def failing(solver):
        if solver.problem.constraints:
            raise MemoryError
        start(solver)

    monkeypatch.setattr(solver_of("social"), "start", failing)
    with pytest.raises(KepsolveError) as caught:
        kepsolve.solve(pool, "social", alternatives=2)
    result = caught.value.result
    assert (result.status, result.transplants, result.alternatives_end) == ("failed", 8, "stopped")
