"""Plans that no set of agents blocks, against enumeration."""

from dataclasses import replace

import pytest

import kepsolve
from kepsolve import mechanisms
from kepsolve.model.method import Method
from kepsolve.packing.parameters import DEFAULTS, PackingParameters
from kepsolve.problem import Problem
from kepsolve.rejection.blocking import Blocking
from kepsolve.support.clock import NO_LIMIT
from tests.brute import Brute, coalition_case
from tests.tuning import ALL_LARGE, WITHOUT_HEURISTICS, tuned

COSTLY = (21, 25, 37, 44, 59, 64, 120, 132, 137, 155, 182, 252)
"""Seeds for which side deals change the optimum."""
ROUTES = {
    "default": (DEFAULTS, Method()),
    "tree": (DEFAULTS, Method("maxrp", "branch-and-cut")),
    "branching": (
        DEFAULTS,
        Method(
            "maxrp",
            "branch-and-cut",
            parameters=tuned(
                WITHOUT_HEURISTICS,
                separators={"deal_cuts": 0, "deal_branching_share": 1},
                tree={"max_open_bytes": 0},
            ),
        ),
    ),
    "row generation": (DEFAULTS, Method("maxrp", "row-generation")),
    "heuristics": (DEFAULTS, Method(parameters=ALL_LARGE)),
    "links": (PackingParameters(max_listed_chains=0), Method(parameters=tuned(strategy={"max_columns": 0}))),
    "priced": (PackingParameters(always_price=True), Method()),
}


def assert_exact(seed, routes=ROUTES):
    """Returns the optimum, and that without side deals."""
    pool, rules = coalition_case(seed)
    brute = Brute(pool, rules)
    best = brute.optimum("maxrp")
    for route in routes:
        packing, method = ROUTES[route]
        result = mechanisms.run(problem := Problem(pool, rules, packing), method)
        assert result.status == ("infeasible" if best is None else "optimal"), (seed, route)
        if best is not None:
            assert brute.rank(plan := problem.plan(result.solution)) == best, (seed, route)
            assert brute.admits("maxrp", plan), (seed, route)
    for plan in brute.ranked[:: 1 + len(brute.ranked) // 3]:
        deals = list(Blocking(problem).deals(tuple(sorted(plan)), NO_LIMIT))
        assert [deal.agents for deal in deals] == list(brute.blocking_sets(plan)), seed
    return best, Brute(pool, replace(rules, max_coalition=1)).optimum("maxrp")


@pytest.mark.parametrize("route", ROUTES)
def test_the_best_unblocked_plan_matches_enumeration(route, scaled):
    for seed in range(scaled(40)):
        assert_exact(seed, [route])
    for seed in COSTLY[: scaled(len(COSTLY))]:
        best, plain = assert_exact(seed, [route])
        assert best != plain


def test_too_many_sets_are_refused():
    with pytest.raises(kepsolve.InputError, match="lower --max-coalition to 3"):
        kepsolve.solve(kepsolve.generate("delorme", [2] * 20), max_coalition="all")
