"""The bound of a game whose mechanism ran out of time."""

import math
import random
from dataclasses import replace

import pytest

import kepsolve
from kepsolve.games import outcome_bound, strategies
from kepsolve.games.own import propose
from kepsolve.model.method import Method
from kepsolve.problem import Problem
from tests.brute import any_case


@pytest.fixture(autouse=True)
def _ample_time(monkeypatch):
    monkeypatch.setattr(outcome_bound, "SECONDS", math.inf)


def stopped_at_the_proof(problem, method, time_limit):
    """The tightest bound that a mechanism can have at a time limit."""
    result = propose(problem, method)
    return replace(result, status="time_limit") if result.status == "optimal" else result


@pytest.mark.parametrize("seed", range(60))
def test_the_bound_holds_for_the_game_played_to_its_end(seed):
    pool, rules = any_case(seed)
    rng = random.Random(seed)
    method = Method(rng.choice(["social", "maxint", "maxrp"]))
    played = {i: rng.choice(["withhold", *strategies.BUILT_IN]) for i in range(len(pool.agents))}
    whole = strategies.play(Problem(pool, rules), method, played)
    for run_mechanism in (propose, stopped_at_the_proof):
        stopped = strategies.play(Problem(pool, rules), method, played, 0, run_mechanism)
        assert whole.status == "infeasible" or whole.sense * (stopped.bound - whole.value) >= 0


@pytest.mark.parametrize("agent_value", ["count", "score"])
def test_the_bound_is_no_worse_than_the_social_optimum(agent_value):
    pool = kepsolve.generate("saidman", "20x3", seed=1)
    everyone = dict.fromkeys(pool.agents, "withhold")
    outcome = kepsolve.play(pool, "maxrp", everyone, time_limit=0, agent_value=agent_value)
    assert outcome.status == "time_limit"
    assert outcome.value <= outcome.bound <= kepsolve.solve(pool, "social").value
