"""The digests by which a later run recognises a problem."""

import pytest

from kepsolve import Rules
from kepsolve.mechanisms.digests import problem_digest
from kepsolve.problem import Problem
from tests.kepsolve.model.test_value_functions import POOL


@pytest.mark.parametrize("rule", ["social_value", "agent_value"])
def test_functions_of_one_name_are_told_apart_by_their_numbers(rule):
    def digest(extra):
        rules = Rules(**{rule: lambda pool, exchange, *agent: 1 + extra * ("c" in exchange.vertices)})
        return problem_digest(Problem(POOL, rules))

    assert digest(1) == digest(1) != digest(2)
