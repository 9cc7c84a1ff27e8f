import random
from itertools import product

import pytest

import kepsolve


def formula(seed):
    rng = random.Random(seed)
    count = rng.choice((2, 3, 3, 4))
    literals = [sign * z for z in range(1, count + 1) for sign in (1, 1, -1, -1)]
    rng.shuffle(literals)
    clauses = []
    while literals:
        clauses.append([literals.pop() for _ in range(min(len(literals), rng.choice((2, 3, 3, 4))))])
    return clauses, list(range(1, rng.randint(2, count))), count


def x_can_block(clauses, x, count):
    def satisfied(signs):
        return all(any(signs[abs(literal) - 1] * literal > 0 for literal in clause) for clause in clauses)

    return any(
        not any(satisfied(first + rest) for rest in product((1, -1), repeat=count - len(x)))
        for first in product((1, -1), repeat=len(x))
    )


@pytest.mark.parametrize("algorithm", [None, "branch-and-cut", "row-generation"])
def test_maxrp_decides_the_formula(algorithm, scaled):
    answers = []
    for seed in range(12 if algorithm == "row-generation" else scaled(40)):
        clauses, x, count = formula(seed)
        pool, threshold = kepsolve.hardness_pool(clauses, x)
        answers.append(x_can_block(clauses, x, count))
        result = kepsolve.solve(pool, algorithm=algorithm, time_limit=120)
        assert (result.status, result.value >= threshold) == ("optimal", answers[-1]), (clauses, x)
    assert set(answers) == {True, False}


def test_a_variable_must_occur_twice_in_each_way():
    with pytest.raises(kepsolve.InputError, match="variable 2"):
        kepsolve.hardness_pool([[1, 1, 2], [-1, -1, -2]], [1])
