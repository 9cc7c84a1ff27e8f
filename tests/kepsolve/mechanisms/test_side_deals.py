"""What users see of side deals: audits, causes, fallbacks and costs, against enumeration."""

import json
import random
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

import kepsolve
from kepsolve import mechanisms
from kepsolve.credits.choice import choose
from kepsolve.credits.fair_shares import fair_shares
from kepsolve.credits.fair_shares import scaled as scaled_shares
from kepsolve.credits.simulation import NoPlanWithinLimits, Policy, Programme
from kepsolve.mechanisms.maxrp.solver import Solver
from kepsolve.model.method import Method
from kepsolve.problem import Problem
from kepsolve.rejection.blocking import Blocking
from kepsolve.support.clock import NO_LIMIT, OutOfTime
from tests.brute import Brute, coalition_case
from tests.kepsolve.mechanisms.test_coalitions import COSTLY
from tests.tuning import ALL_LARGE, tuned

CASES = [
    json.loads(line) for line in Path(__file__).with_name("coalition_cases.jsonl").read_text().splitlines()
]
BLOCKED, WITHOUT_PLAN = CASES[1], CASES[7]


def written(case, folder):
    for name, text in case["files"].items():
        (folder / name).write_text(text)
    return kepsolve.read(folder / "pool.csv"), kepsolve.Rules.read(folder / "rules.toml")


def stop_the_search(monkeypatch, bound=None):
    """The time runs out as soon as ``maxrp`` with coalitions has its first plan, and perhaps a bound."""
    solve = Solver.solve

    def stopped(self, state):
        if self.problem.rules.max_coalition == 1:
            return solve(self, state)
        if bound is not None:
            state.update_bound(bound)
        raise OutOfTime

    monkeypatch.setattr(Solver, "solve", stopped)


def names(brute, sets):
    return [tuple(brute.pool.agents[i] for i in agents) for agents in sets]


def seeds(scaled, count):
    return [*range(scaled(count)), *COSTLY[: scaled(len(COSTLY))]]


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_worked_cases(case, tmp_path):
    pool, rules = written(case, tmp_path)
    for mechanism, optimum in case["optima"].items():
        result = kepsolve.solve(pool, mechanism, rules=rules)
        values = [level.value for level in result.objectives]
        assert optimum == (values if result.status == "optimal" else result.status)
        if result.has_plan:
            assert result.coalition_proof is kepsolve.verify(pool, result).coalition_proof is not None
    audit = kepsolve.verify(pool, kepsolve.read_plan(tmp_path / "plan.csv", pool), rules=rules)
    assert sorted("".join(sorted(deal.agents)) for deal in audit.coalitions) == case["block plan.csv"]
    assert audit.rejection_proof
    assert audit.coalition_proof == (not case["block plan.csv"])


def test_other_mechanisms_choose_as_before_and_are_audited(scaled):
    def own(pool, rules):
        return kepsolve.solve(pool, "maxint", rules=rules)

    verdicts = set()
    for seed in seeds(scaled, 20):
        pool, rules = coalition_case(seed)
        brute, problem = Brute(pool, rules), Problem(pool, rules := replace(rules, require=()))
        for mechanism in ("social", "maxint", own):
            result = kepsolve.solve(pool, mechanism, rules=rules)
            before = kepsolve.solve(pool, mechanism, rules=rules, max_coalition=1)
            assert (result.solution, before.coalition_proof) == (before.solution, None)
            plan = problem.plan(result.solution)
            assert [deal.agents for deal in result.coalitions] == names(brute, brute.blocking_sets(plan))
            assert result.coalition_proof == brute.admits("maxrp", plan)
            verdicts.add(result.coalition_proof)
            for deal in result.coalitions:
                after = problem.plan((*(x for x in result.solution if x not in deal.drops), *deal.makes))
                for name in deal.agents:
                    agent = pool.agents.index(name)
                    gain = brute.value(after, agent) - brute.value(plan, agent)
                    assert deal.gains[name] == pytest.approx(float(gain))
    assert verdicts == {True, False}


def demanding(seed):
    """A case with required recipients, a limit or both, which often cannot be met."""
    (pool, rules), rng = coalition_case(seed), random.Random(seed)
    rules = replace(rules, require=())
    single = kepsolve.solve(pool, rng.choice(["maxrp", "maxrp", "social"]), rules=rules, max_coalition=1)
    served = sorted({head for exchange in single.solution for _, head in exchange.arcs})
    limits = [{"sum": "count", "at_least": single.transplants + (seed % 5 == 0)}] * (seed % 2)
    return pool, replace(rules, require=served[: rng.choice((0, 3, 9))], limits=limits)


def test_coalitions_are_the_cause_only_where_a_rejection_proof_plan_exists(scaled):
    seen = set()
    for seed in [*range(scaled(60)), *COSTLY]:
        pool, rules = demanding(seed)
        result, brute = kepsolve.solve(pool, rules=rules), Brute(pool, rules)
        assert (result.status == "infeasible") == (brute.optimum("maxrp") is None), seed
        if result.status == "optimal":
            assert brute.rank(Problem(pool, rules).plan(result.solution)) == brute.optimum("maxrp"), seed
            continue
        causes = {each.cause for each in (result.conflict, *result.unserved) if each}
        if Brute(pool, replace(rules, max_coalition=1)).optimum("maxrp") is not None:
            assert causes == {"coalitions"}, seed
            assert "margin" in result.summary()
        else:
            single = kepsolve.solve(pool, rules=rules, max_coalition=1)
            assert causes, seed
            assert causes <= {"pool", "rejection-proofness"}, seed
            assert result.conflict == single.conflict
        seen |= causes
    assert {"coalitions", "pool"} <= seen


def test_credits_choose_among_the_unblocked_plans(scaled):
    for seed in seeds(scaled, 20):
        pool, rules = coalition_case(seed)
        problem, brute, rng = Problem(pool, rules), Brute(pool, rules), random.Random(seed)
        shares, credits = (
            fair_shares(problem, "equal", NO_LIMIT),
            [Fraction(rng.randint(-3, 3)) for _ in pool.agents],
        )

        def rank(plan, brute=brute, shares=shares, credits=credits):
            return brute.rank_with_credits(
                plan,
                lambda total: [a + b for a, b in zip(scaled_shares(shares, total), credits, strict=True)],
            )

        result, plans = choose(problem, Method(), shares, credits, NO_LIMIT), list(brute.plans("maxrp"))
        assert result.status == ("optimal" if plans else "infeasible")
        if plans:
            assert result.coalition_proof
            assert brute.admits("maxrp", plan := problem.plan(result.solution)), seed
            assert rank(plan) == max(map(rank, plans)), seed


@pytest.mark.parametrize("with_credits", [False, True])
def test_a_simulated_round_is_unblocked_or_ends_the_simulation(tmp_path, with_credits):
    def only_round(case):
        pool, rules = written(case, tmp_path)
        programme = Programme(pool, np.zeros(len(pool.ids), dtype=int), 1, 1, rules, "equal")
        return next(programme.run(Policy("maxrp", with_credits)))

    assert [sum(only_round(BLOCKED).transplants)] == BLOCKED["optima"]["maxrp"]
    with pytest.raises(NoPlanWithinLimits, match=r"coalitions.*margin"):
        only_round(WITHOUT_PLAN)


def test_games_are_played_on_the_unblocked_plan(tmp_path):
    pool, rules = written(BLOCKED, tmp_path)
    outcome = kepsolve.play(pool, "maxrp", dict.fromkeys(pool.agents, "reject"), rules=rules)
    assert [outcome.value] == BLOCKED["optima"]["maxrp"]
    pool, rules = written(WITHOUT_PLAN, tmp_path)
    outcome = kepsolve.compare(pool, rules=rules)["maxrp"]
    assert (outcome.result.conflict.cause, outcome.all_reject) == ("coalitions", None)


def test_expected_transplants_as_the_agents_value(scaled):
    for seed in seeds(scaled, 20):
        pool, rules = coalition_case(seed)
        margin = rules.coalition_margin / 10
        rules = replace(
            rules, failure=0.3, agent_value="expected", objectives=["expected"], coalition_margin=margin
        )
        result, brute = kepsolve.solve(pool, rules=rules), Brute(pool, rules)
        found = brute.rank(Problem(pool, rules).plan(result.solution)) if result.has_plan else None
        assert found == brute.optimum("maxrp"), seed


def test_repairs_and_alternatives_are_unblocked(scaled):
    for seed in seeds(scaled, 12):
        pool, rules = coalition_case(seed)
        first = kepsolve.solve(pool, rules=rules, alternatives=2)
        brute, problem, served = Brute(pool, rules), Problem(pool, rules), []
        for plan in (problem.plan(each.solution) for each in (first, *first.alternatives) if each.has_plan):
            new = (s for s in brute.plans("maxrp") if all(recipients(pool, s) - old for old in served))
            assert brute.admits("maxrp", plan), seed
            assert brute.rank(plan) == brute.rank(next(new)), seed
            served.append(recipients(pool, plan))
        if first.solution and not rules.require:
            gone = first.solution[0].vertices[-1]
            repaired = kepsolve.repair(pool, first, exclude=[gone])
            left = Brute(pool, after := replace(rules, exclude=[*rules.exclude, gone]))
            assert repaired.has_plan == (left.optimum("maxrp") is not None), seed
            if repaired.has_plan:
                assert repaired.coalition_proof
                assert left.admits("maxrp", Problem(pool, after).plan(repaired.solution)), seed


def recipients(pool, plan):
    return {v for exchange in plan for v in exchange.vertices if not pool.ndd[v]}


def test_the_cost_beyond_rejection_proofness(scaled):
    for seed in seeds(scaled, 8):
        pool, rules = coalition_case(seed)
        assessment = kepsolve.assess(pool, rules=rules)
        single = kepsolve.solve(pool, rules=rules, max_coalition=1)
        if assessment.result.has_plan:
            cost = assessment.to_dict()["coalition_price"]
            assert cost["low"] == cost["high"] == pytest.approx(abs(single.value - assessment.result.value))
        else:
            assert assessment.coalition_price is None


def test_a_fallback_is_marked_and_keeps_the_mechanisms_bound(tmp_path, monkeypatch):
    pool, rules = written(WITHOUT_PLAN, tmp_path)
    stop_the_search(monkeypatch, bound=1)
    seen = []
    result = kepsolve.solve(pool, rules=rules, time_limit=60, on_progress=seen.append)
    assert (result.status, result.rejection_proof, result.coalition_proof) == ("time_limit", True, False)
    assert result.is_fallback
    assert not result.is_complete
    assert result.bound == 1 < result.value
    assert [deal.agents for deal in result.coalitions] == [
        x.agents for x in kepsolve.verify(pool, result).coalitions
    ]
    assert not any(each.coalition_proof for each in seen)
    assert kepsolve.play(pool, "maxrp", {}, rules=rules, time_limit=60).is_fallback


def test_a_stopped_assessment_is_true_and_shows_the_best_rejection_proof_plan(scaled, monkeypatch):
    stop_the_search(monkeypatch)
    fallbacks = 0
    for seed in [*range(scaled(40)), *COSTLY]:
        pool, rules = coalition_case(seed)
        problem, brute = Problem(pool, rules := replace(rules, require=())), Brute(pool, rules)
        result, best = kepsolve.assess(pool, rules=rules, time_limit=60).result, brute.optimum("maxrp")
        plan = problem.plan(result.solution)
        assert result.coalition_proof == brute.admits("maxrp", plan) == (not result.is_fallback), seed
        assert best is None or best[0] <= Fraction(repr(result.bound)) * result.sense, seed
        assert result.status == "time_limit" or brute.rank(plan) == best, seed
        if result.is_fallback:
            fallbacks += 1
            assert result.status == "time_limit"
            assert brute.rank(plan) == Brute(pool, replace(rules, max_coalition=1)).optimum("maxrp"), seed
            assert [deal.agents for deal in result.coalitions] == names(brute, brute.blocking_sets(plan))
    assert fallbacks


def test_a_hard_set_leaves_the_others_checked(tmp_path, monkeypatch):
    pool, rules = written(BLOCKED, tmp_path)
    deal = Blocking.deal

    def slow(self, plan, agents, *more):
        if agents == (0, 1):
            raise OutOfTime
        return deal(self, plan, agents, *more)

    monkeypatch.setattr(Blocking, "deal", slow)
    audit = kepsolve.verify(pool, kepsolve.read_plan(tmp_path / "plan.csv", pool), rules=rules, time_limit=60)
    assert audit.unchecked_coalitions == (pool.agents[:2],)
    assert [deal.agents for deal in audit.coalitions] == [("B", "C")]
    assert replace(audit, coalitions=()).coalition_proof is None


@pytest.mark.slow
def test_two_processes_agree_with_one():
    pool, rules = coalition_case(COSTLY[0])
    eager = tuned(ALL_LARGE, strategy={"seconds_before_workers": 0})
    result = mechanisms.run(problem := Problem(pool, rules), Method(threads=2, parameters=eager))
    assert Brute(pool, rules).rank(problem.plan(result.solution)) == Brute(pool, rules).optimum("maxrp")


def test_what_agents_add_matches_enumeration(scaled):
    for seed in range(scaled(16)):
        pool, rules = coalition_case(seed)
        rules = replace(rules, max_coalition=1, objectives=["count"], require=())
        assessment = kepsolve.assess(pool, rules=rules, contributions=True)
        for agent, name in enumerate(pool.agents):
            theirs = [each for each, owner in zip(pool.ids, pool.owner, strict=True) if owner == agent]
            (best,) = Brute(pool, replace(rules, exclude=[*rules.exclude, *theirs])).optimum("maxrp")
            own, found = assessment.result.agents[name], assessment.contributions[name]
            assert found.adds == assessment.result.transplants - own.transplants - best
            assert found.gets == pytest.approx(own.value - assessment.alone[name])
            without = kepsolve.assess(pool, rules=rules, without=[name])
            assert (without.result.value, without.with_all.value) == (best, assessment.result.value)


def test_an_absent_agents_demands_lapse():
    pool = kepsolve.Pool.build([("a", "b"), ("b", "a"), ("c", "a")], {"a": "A", "b": "B", "c": "C"})
    limit = {"sum": "count", "agent": "each", "side": "received", "at_least": 1}
    rules = kepsolve.Rules(require=["c"], limits=[limit, {**limit, "agent": "C"}])
    assessment = kepsolve.assess(pool, rules=rules, without="C")
    assert (assessment.result.transplants, assessment.with_all.status) == (2, "infeasible")
    assert [each.limit.agent for each in assessment.result.limits] == ["A", "B"]
    with pytest.raises(kepsolve.InputError, match="no agent of the pool"):
        kepsolve.assess(pool, without=["D"])
