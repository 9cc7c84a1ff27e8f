"""Random side constraints, and random values that are no sum over arcs, against enumeration."""

import random
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from kepsolve import mechanisms
from kepsolve.exchanges.columns import NONE
from kepsolve.exchanges.graph import Graph, Valuation
from kepsolve.exchanges.linear import ArcSum, LinearExpression, WeightedSum, transplants
from kepsolve.model.binding import Binding
from kepsolve.model.method import Method
from kepsolve.packing.parameters import DEFAULTS, PackingParameters
from kepsolve.packing.subproblem import SideConstraint, SolveState
from kepsolve.problem import Problem
from kepsolve.support.clock import NO_LIMIT, Clock
from tests.brute import Brute, any_case
from tests.tuning import ALL_LARGE, tuned

TOP = 9
NO_TABLE = tuned(ALL_LARGE, strategy={"max_columns": 0})
MECHANISMS = [Method("social"), Method("maxint"), Method()]
ROUTES = {
    "listed": (DEFAULTS, [*MECHANISMS, Method("maxrp", "branch-and-cut"), Method("maxrp", "row-generation")]),
    "heuristics": (
        PackingParameters(max_enumerated=0),
        [Method(parameters=ALL_LARGE), Method(parameters=NO_TABLE)],
    ),
    "links": (PackingParameters(max_listed_chains=0), [*MECHANISMS, Method(parameters=NO_TABLE)]),
    "priced": (PackingParameters(always_price=True), MECHANISMS),
    "branch-and-price": (PackingParameters(always_price=True, max_listed_in_gap=-1), MECHANISMS[:2]),
    "assignment": (PackingParameters(assignment_arcs=0, small_pool_arcs=0), MECHANISMS),
    "matching": (PackingParameters(max_enumerated=0), MECHANISMS),
}


@cache
def drawn(salt, arcs, low):
    """A number that depends on the whole exchange."""
    return random.Random(f"{salt}{arcs}").randint(low, TOP)


def whole(row):
    """The arcs of a column, less the padding."""
    return tuple(a for a in row if a != NONE)


class Drawn(LinearExpression):
    """A random coefficient of either sign for each exchange."""

    def __init__(self, graph, salt, low=-TOP):
        self.graph, self.salt, self.low = graph, salt, low

    def of(self, columns):
        return np.array(
            [drawn(self.salt, whole(row), self.low) for row in columns.arcs.tolist()], dtype=np.int64
        )

    def add_upper_bound(self, bound, factor):
        bound.arcs += abs(factor) * TOP


def slot_values(vertices, arcs):
    rows = [[drawn(a, whole(row), 0) * (a != NONE) for a in row] for row in arcs.tolist()]
    return np.array(rows, dtype=np.int32).reshape(arcs.shape)


def random_rows(graph, rng, additive):
    def expression():
        values = np.array([*(rng.randint(-3, 3) for _ in graph.head), 0])
        received = transplants(graph, graph.pool.owner == rng.randrange(len(graph.pool.agents)))
        kinds = [
            ArcSum(graph, values),
            ArcSum(graph, values * 10**7 + (values > 0)),
            received,
            WeightedSum((-1, received)),
        ]
        return rng.choice(kinds + [Drawn(graph, rng.random())] * 3 * (not additive))

    return tuple(
        SideConstraint(expression(), rng.choice((-3, -2, -1, 0, 0, 1, 2))) for _ in range(rng.randint(1, 3))
    )


def general_case(seed, route, *, rows, values):
    """A problem, and the enumeration with the same values."""
    (pool, rules), rng = any_case(seed), random.Random(seed)
    if route == "matching":
        rules = replace(rules, max_cycle=2, max_chain=1, agents={})
    upper = np.append(np.full(len(pool.details.head), TOP, dtype=np.int32), np.int32(0))
    graph = Graph(Binding(pool, rules), Valuation(slot_values, upper) if values else None, drop_arcs=False)
    problem, brute = Problem(pool, rules, ROUTES[route][0], graph), Brute(pool, rules)
    if values:
        problem.levels = [Drawn(graph, "society", -2), *problem.levels[1:]]
        brute.worth = lambda e, agent: sum(
            drawn(a, whole(e.arcs), 0)
            for v, a in zip(*e, strict=True)
            if a != NONE and pool.owner[v] == agent
        )
    return problem.constrained(*random_rows(graph, rng, route == "links") if rows else ()), brute


def assert_optimal(problem, brute, methods):
    """Returns whether the mechanisms had plans."""
    exchanges, outcomes = problem.graph.tabulate(brute.exchanges), []

    def by_exchange(expression):
        return dict(zip(brute.exchanges, expression.of(exchanges).tolist(), strict=True))

    levels, rows = (
        list(map(by_exchange, problem.levels)),
        [(by_exchange(e), least) for e, least in problem.constraints],
    )

    def rank(plan):
        return [sum(level[e] for e in plan) for level in levels]

    def is_allowed(plan):
        return all(sum(row[e] for e in plan) >= least for row, least in rows)

    plans = sorted(
        (p for p in brute.solutions() if is_allowed(p) and brute.serves(p)), key=rank, reverse=True
    )
    for method in methods:
        best = next((plan for plan in plans if brute.admits(method.mechanism, plan)), None)
        with mechanisms.solver_for(problem, method, NO_LIMIT) as solver:
            assert mechanisms.optimise(solver) == ("infeasible" if best is None else "optimal"), method
        if best is not None:
            plan = solver.incumbent.plan
            assert is_allowed(plan), method
            assert brute.admits(method.mechanism, plan), method
            assert rank(plan) == rank(best), method
        outcomes.append(best is not None)
    return outcomes


@pytest.mark.parametrize("route", ROUTES)
def test_side_constraints_of_either_sign_hold(route, scaled):
    cases = (general_case(seed, route, rows=True, values=False) for seed in range(scaled(50)))
    has_plan = [outcome for case in cases for outcome in assert_optimal(*case, ROUTES[route][1])]
    assert 0.2 < np.mean(has_plan) < 0.9


@pytest.mark.parametrize("route", ROUTES)
def test_values_that_are_no_sum_over_arcs(route, scaled):
    cases = (general_case(seed, route, rows=seed % 3 == 0, values=True) for seed in range(scaled(40)))
    assert np.mean([outcome for case in cases for outcome in assert_optimal(*case, ROUTES[route][1])]) > 0.5


@pytest.mark.parametrize("method", ROUTES["listed"][1])
def test_one_solver_takes_subproblems_with_any_rows_in_any_order(method, scaled):
    for seed in range(scaled(25)):
        problem, brute = general_case(seed, "listed", rows=False, values=False)
        with mechanisms.solver_for(problem, method, NO_LIMIT) as solver:
            solver.start()
            objective, rng = solver.incumbent.subproblem.objective, random.Random(seed)
            admitted = [plan for plan in brute.solutions() if brute.admits(method.mechanism, plan)]
            for _ in range(3):
                held, *rows = random_rows(problem.graph, rng, False)
                subproblem = replace(solver.incumbent.subproblem, held=(held,), constraints=tuple(rows))
                solver.solve(state := SolveState(subproblem, NO_LIMIT))
                allowed = [p for p in admitted if all(e.total(p) >= least for e, least in subproblem.rows)]
                assert state.is_solved
                assert (state.plan is not None and state.value) == max(
                    map(objective.total, allowed), default=False
                )
                assert (state.plan is None) == (not allowed)


@pytest.mark.parametrize("method", MECHANISMS)
def test_a_time_out_before_any_plan_meets_the_rows_gives_none(method):
    problem, _ = general_case(0, "priced", rows=False, values=False)
    problem = problem.constrained(SideConstraint(WeightedSum((-1, transplants(problem.graph))), 1))
    with mechanisms.solver_for(problem, method, Clock.after(0)) as solver:
        result = mechanisms.conclude(solver, mechanisms.optimise(solver))
    assert (result.status, result.solution, result.rejection_proof) == ("time_limit", (), None)
    assert mechanisms.run(problem, method).status == "infeasible"
