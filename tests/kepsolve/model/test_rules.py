import dataclasses

import pytest

import kepsolve
from kepsolve import InputError, Rules, credits

TRIANGLE = kepsolve.Pool.build([("a", "b", 2), ("b", "c", 2), ("c", "a", 2)], dict.fromkeys("abc", "A"))
CYCLE = [kepsolve.Exchange("cycle", ("a", "b", "c"))]
VERBS = {
    "solve": lambda **given: kepsolve.solve(TRIANGLE, **given).transplants,
    "assess": lambda **given: kepsolve.assess(TRIANGLE, **given).result.transplants,
    "compare": lambda **given: kepsolve.compare(TRIANGLE, **given)["maxint"].result.transplants,
    "shares": lambda **given: credits.shares(TRIANGLE, **given)["A"],
    "round": lambda **given: credits.solve(TRIANGLE, credits.Credits(), **given)[0].transplants,
}


@pytest.mark.parametrize("verb", VERBS.values(), ids=VERBS)
def test_keywords_override_the_fields_of_rules(verb):
    assert verb(rules=Rules(max_cycle=2)) == 0
    assert verb(rules=Rules(max_cycle=2), max_cycle=3) == 3
    assert verb(rules=Rules(max_cycle=2), max_chain=3) == 0
    with pytest.raises(TypeError, match="max_cylce"):
        verb(max_cylce=2)
    with pytest.raises(InputError, match="Rules"):
        verb(rules={"max_cycle": 2})


def test_plans_are_checked_under_the_given_rules():
    rules = Rules(max_cycle=2, social_value="score")
    assert kepsolve.verify(TRIANGLE, CYCLE, rules=rules, max_cycle=3).value == 6
    with pytest.raises(InputError, match="infeasible"):
        credits.settle(TRIANGLE, credits.Credits(), CYCLE, rules=rules)


def test_rules_are_immutable():
    assert len({Rules(), Rules()}) == 1
    with pytest.raises(dataclasses.FrozenInstanceError):
        Rules().max_cycle = 4
