"""The tie-breaks of every mechanism, against enumeration."""

from dataclasses import replace

import kepsolve
from kepsolve import mechanisms
from kepsolve.mechanisms.ties import tie_break
from kepsolve.model.method import TIES, Method
from kepsolve.problem import Problem
from tests.brute import Brute, coalition_case, programme_case, small_case
from tests.kepsolve.mechanisms.test_definitions import METHODS
from tests.tuning import ALL_LARGE


def test_the_tie_break_is_the_best_among_the_optima(scaled):
    mattered = 0
    for seed in range(scaled(120)):
        pool, rules = (small_case(seed, (7, 9)), programme_case(seed), coalition_case(seed))[
            max(seed % 5 - 2, 0)
        ]
        rules = replace(rules, social_value="count")  # It leaves the most ties.
        method = replace(
            [*METHODS[:5], METHODS[1], Method(parameters=ALL_LARGE)][seed % 7], ties=TIES[seed % 3]
        )
        brute, problem = Brute(pool, rules), Problem(pool, rules)
        if (best := brute.optimum(method.mechanism)) is None or problem.graph.drops_arcs:
            continue
        (lot,) = tie_break(problem, method)
        optima = [s for s in brute.plans(method.mechanism) if brute.rank(s) == best]
        value = {s: lot.total(s) if method.ties == "random" else brute.tied(s, method.ties) for s in optima}
        result = mechanisms.run(problem, method)
        plan = next(s for s in optima if set(s) == set(problem.plan(result.solution)))
        assert (result.status, value[plan]) == ("optimal", max(value.values())), seed
        mattered += len(set(value.values())) > 1
    assert mattered > scaled(24)


def test_a_comparison_breaks_the_ties_of_every_mechanism():
    # The pair c goes into a shared exchange with x, or into an internal one that is worth nothing to north.
    arcs = [("b", "c", 0), ("c", "b", 0), ("c", "x", 1), ("x", "c", 0)]
    pool = kepsolve.Pool.build(arcs, {"b": "north", "c": "north", "x": "south"})
    for ties, pairs in (("internal", ("b", "c")), ("shared", ("c", "x"))):
        outcomes = kepsolve.compare(pool, ties=ties, agent_value="score").values()
        assert [each.result.solution[0].vertices for each in outcomes] == [pairs] * 3
