"""The bound of a game whose mechanism ran out of time."""

import math
import random
from dataclasses import replace

import pytest

import kepsolve
from kepsolve.games import outcome_bound, strategies
from kepsolve.games.own import propose
from kepsolve.model.method import Method
from kepsolve.rejection.problem import Problem
from tests.brute import small_case


@pytest.fixture(autouse=True)
def _ample_time(monkeypatch):
    monkeypatch.setattr(outcome_bound, "SECONDS", math.inf)


def stopped_at_the_proof(problem, method, time_limit):
    """The tightest bound that a mechanism can have at a time limit."""
    return replace(propose(problem, method), status="time_limit")


@pytest.mark.parametrize("seed", range(60))
def test_the_bound_holds_for_the_game_played_to_its_end(seed):
    pool, rules = small_case(seed, pairs=(5, 9))
    rng = random.Random(seed)
    method = Method(rng.choice(["social", "maxint", "maxrp"]))
    played = {i: rng.choice(["withhold", *strategies.BUILT_IN]) for i in range(len(pool.agents))}
    whole = strategies.play(Problem(pool, rules), method, played)
    assert strategies.play(Problem(pool, rules), method, played, 0).bound >= whole.value
    assert strategies.play(Problem(pool, rules), method, played, 0, stopped_at_the_proof).bound >= whole.value


@pytest.mark.parametrize("agent_value", ["count", "score"])
def test_the_bound_is_no_worse_than_the_social_optimum(agent_value):
    pool = kepsolve.generate("saidman", "20x3", seed=1)
    everyone = dict.fromkeys(pool.agents, "withhold")
    outcome = kepsolve.play(pool, "maxrp", everyone, time_limit=0, agent_value=agent_value)
    assert outcome.status == "time_limit"
    assert outcome.value <= outcome.bound <= kepsolve.solve(pool, "social").value
