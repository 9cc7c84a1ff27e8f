"""Limits with ``at_least = "alone"``."""

import json

import pytest

import kepsolve
from kepsolve import InputError, Rules
from kepsolve.packing.parameters import PackingParameters
from tests.brute import alone_case
from tests.kepsolve.mechanisms.test_definitions import METHODS, assert_optimal
from tests.kepsolve.model.test_value_functions import POOL

RATIONAL = {"sum": "count", "agent": "each", "at_least": "alone"}


def test_mechanisms_match_enumeration(scaled):
    for seed in range(scaled(120)):
        assert_optimal(*alone_case(seed), METHODS[:3], PackingParameters(always_price=seed % 5 == 0))


def test_the_individually_rational_optimum(tmp_path):
    social, plan = kepsolve.solve(POOL, "social"), kepsolve.assess(POOL, "social", limits=[RATIONAL])
    assert (social.value, plan.result.value) == (4, 3)
    assert "received by north must be at least 3 (as alone), and the plan has 3" in plan.result.summary()
    assert [(x["at_least"], x["alone"]) for x in plan.to_dict()["limits"]] == [("alone", 3), ("alone", 0)]
    kepsolve.write_plan(POOL, plan, tmp_path / "plan.html")
    assert "at least what it can have alone" in (tmp_path / "plan.html").read_text()
    with pytest.raises(InputError, match="breaks a limit"):
        kepsolve.verify(POOL, social, limits=[RATIONAL])


def test_alone_is_measured_on_the_pairs_that_the_mechanism_sees():
    hiding = kepsolve.play(POOL, "social", {"north": lambda pool, rules, agent: ["c"]}, limits=[RATIONAL])
    assert (hiding.status, hiding.transplants) == ("optimal", 4)
    plan = kepsolve.solve(POOL, "social", limits=[RATIONAL])
    assert kepsolve.repair(POOL, plan, ["a:b"], "social").transplants == 4
    assert kepsolve.assess(POOL, limits=[RATIONAL], without="north").result.status == "optimal"


def test_a_conflict_names_the_total():
    result = kepsolve.solve(POOL, "social", limits=[RATIONAL], require=["x"])
    (limit,) = json.loads(json.dumps(result.to_dict()))["conflict"]["limits"]
    assert (result.status, limit["agent"], limit["alone"]) == ("infeasible", "north", 3)


@pytest.mark.parametrize(
    ("limit", "message"),
    [
        ({"at_least": "alone"}, "needs an agent"),
        ({"at_least": "own", "agent": "each"}, 'a number or "alone"'),
        ({"at_most": "alone", "agent": "each"}, "must be a number"),
    ],
)
def test_what_cannot_be_alone_is_refused(limit, message):
    with pytest.raises(InputError, match=message):
        Rules(limits=[{"sum": "count", **limit}])
