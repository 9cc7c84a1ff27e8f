"""Derived columns, `allow`, minimised objectives, limits and chains that end at home, against enumeration."""

import json
import random
from pathlib import Path

import numpy as np
import pytest

import kepsolve
from kepsolve.model.binding import Binding
from kepsolve.packing.parameters import PackingParameters
from tests.brute import policy_case
from tests.kepsolve.mechanisms.test_definitions import METHODS, assert_optimal
from tests.plain_expressions import evaluate, random_expression

CASES = [json.loads(line) for line in Path(__file__).with_name("policy_cases.jsonl").read_text().splitlines()]


@pytest.mark.parametrize("seed", range(30))
def test_random_expressions_are_exact(seed):
    (pool, rules), rng = policy_case(seed), random.Random(seed)
    numbers, arcs = Binding(pool, rules).numbers, range(len(pool.details.head))
    for _ in range(5):
        text = random_expression(rng, list(rules.columns), depth=4)
        found = numbers.of(("allow",), text, np.ones(len(arcs), dtype=bool))
        expected = [evaluate(text, pool, rules.columns, arc) for arc in arcs]
        assert [whole * found.step for whole in found.wholes.tolist()] == expected, text


@pytest.mark.parametrize("seed", range(40))
def test_random_policies_reach_the_enumerated_optimum(seed):
    assert_optimal(*policy_case(seed), METHODS[:4], PackingParameters(always_price=seed % 4 == 0))


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_worked_cases(case, tmp_path):
    for name, text in case["files"].items():
        (tmp_path / name).write_text(text)
    pool, rules = kepsolve.read(tmp_path / "pool.csv"), kepsolve.Rules.read(tmp_path / "rules.toml")
    assert kepsolve.Rules(**json.loads(json.dumps(rules.to_dict()))) == rules
    for mechanism, optimum in case["optima"].items():
        result = kepsolve.solve(pool, mechanism, rules=rules)
        assert optimum == (
            [level.value for level in result.objectives] if result.status == "optimal" else result.status
        )


@pytest.mark.parametrize("seed", range(10))
def test_a_part_of_a_bound_pool_has_the_same_numbers(seed):
    pool, rules = policy_case(seed)
    bound = Binding(pool, kepsolve.Rules(columns=rules.columns, allow=rules.allow, objectives=["first"]))
    keep = np.arange(len(pool.ids)) % 3 > 0
    part, arcs = (
        Binding(bound.pool.subpool(keep), bound.rules),
        keep[pool.details.tail] & keep[pool.details.head],
    )
    assert np.array_equal(part.usable, bound.usable[arcs])
    np.testing.assert_array_equal(
        part.pool.details.columns["first"], bound.pool.details.columns["first"][arcs]
    )


@pytest.mark.filterwarnings("ignore::kepsolve.InputWarning")
def test_a_column_with_a_blank_in_its_header_has_one_name_everywhere(tmp_path):
    (path := tmp_path / "pool.csv").write_text("donor,recipient,HLA mismatches\na,b,1\nb,a,2\na,c,4\nc,a,4\n")
    pool, limit = kepsolve.read(path, agents=1), {"sum": "hla_mismatches", "at_most": 9}
    result = kepsolve.solve(pool, objectives=["count", "-hla_mismatches"], limits=[limit])
    assert [level.value for level in result.objectives] == [2, 3]
