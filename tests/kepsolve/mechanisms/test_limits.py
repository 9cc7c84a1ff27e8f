"""Time limits, limits on size, and what a solve reports on its way."""

import pytest

import kepsolve
from kepsolve import InputError, mechanisms
from kepsolve.model.method import Method
from kepsolve.model.rules import Rules
from kepsolve.problem import Problem
from kepsolve.support.clock import Clock


@pytest.fixture(scope="module")
def pool():
    return kepsolve.generate("saidman-web", [24, 24], ndds=2, seed=5)


@pytest.mark.parametrize("algorithm", ["branch-and-cut", "row-generation"])
@pytest.mark.parametrize("looks", [0, 30, *(pytest.param(n, marks=pytest.mark.slow) for n in (100, 300))])
def test_wherever_the_limit_strikes_the_plan_is_safe_and_the_bound_holds(pool, algorithm, looks, monkeypatch):
    best = kepsolve.solve(pool, agent_value="score").value
    remaining = iter(range(looks))
    real = Clock.left.fget
    # The limit strikes after so many looks at the clock, which is the same on every machine.
    left = property(lambda c: real(c) if c.deadline > 1e300 or next(remaining, None) is not None else 0.0)
    with monkeypatch.context() as patch:
        patch.setattr(Clock, "left", left)
        result = kepsolve.solve(pool, agent_value="score", algorithm=algorithm, time_limit=1000)
    assert result.value <= best <= result.bound < 1000
    assert (result.status == "optimal") == (result.value == result.bound)
    assert result.rejection_proof
    assert kepsolve.verify(pool, result.solution, agent_value="score").rejection_proof
    assert looks or result.status == "time_limit"


def test_progress_only_improves_and_is_always_safe(pool):
    seen = []
    result = kepsolve.solve(pool, agent_value="score", on_progress=seen.append)
    assert [r.value for r in seen] == sorted(r.value for r in seen)
    assert [r.bound for r in seen] == sorted((r.bound for r in seen), reverse=True)
    assert seen[-1].value == result.value
    assert all(kepsolve.verify(pool, r.solution, agent_value="score").rejection_proof for r in seen)


def test_a_plan_does_not_depend_on_earlier_solves(pool):
    rules, problem = Rules(agent_value="score"), Problem(pool, Rules(agent_value="score"))
    for name in ("social", "maxint", "maxrp"):
        fresh = mechanisms.run(Problem(pool, rules), Method(name))
        assert mechanisms.run(problem, Method(name)).solution == fresh.solution


def test_row_generation_records_its_work(pool):
    work = kepsolve.solve(pool, algorithm="row-generation", tiebreak=False).statistics
    assert work.algorithm == "row-generation"
    assert work.constraints >= work.iterations - 1 >= 1
    assert min(work.master_seconds, work.separation_seconds) > 0


@pytest.mark.slow
def test_long_chains_are_not_listed():
    large = kepsolve.generate("saidman", [134, 134], ndds=12, seed=1)
    problem = Problem(large, Rules(max_chain=12))
    assert problem.source().columns.has_links
    social, maxint = (mechanisms.run(problem, Method(name)) for name in ("social", "maxint"))
    assert social.status == maxint.status == "optimal"
    assert social.value >= max(maxint.value, kepsolve.solve(large, "social").value)


@pytest.mark.parametrize(
    ("options", "flag"),
    [({"max_cycle": 11}, "--max-cycle"), ({"max_chain": 21, "shared_chains": True}, "--max-chain")],
)
def test_too_many_exchanges_are_refused_with_the_flag_to_lower(options, flag):
    with pytest.raises(InputError, match=flag):
        kepsolve.solve(kepsolve.generate("saidman", [70, 70], ndds=6, seed=1), **options)


@pytest.mark.parametrize(
    "options",
    [
        {"time_limit": -1},
        {"time_limit": float("nan")},
        {"max_cycle": -1},
        {"max_chain": 1.5},
        {"agent_value": "money"},
        {"mechanism": "best"},
        {"algorithm": "guess"},
    ],
)
def test_bad_arguments_are_named(pool, options):
    with pytest.raises(InputError, match=next(iter(options)).replace("_", ".")):
        kepsolve.solve(pool, **options)
