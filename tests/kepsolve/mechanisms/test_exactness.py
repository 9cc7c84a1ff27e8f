"""Scores that differ by less than a floating-point solver's tolerances, or whose products are very large."""

from pathlib import Path

import numpy as np
import pytest

import kepsolve
from kepsolve import mechanisms
from kepsolve.mechanisms.base import MechanismSolver
from kepsolve.mechanisms.maxrp.heuristics.dive_and_repair import DiveAndRepair
from kepsolve.model.method import MECHANISMS, Method
from kepsolve.packing.parameters import PackingParameters
from kepsolve.problem import Problem
from kepsolve.support.clock import NO_LIMIT
from tests.near_ties import assert_exact
from tests.tuning import ALL_LARGE

INPUTS = Path(__file__).with_name("inputs")


@pytest.mark.parametrize("algorithm", [None, "branch-and-cut", "row-generation"])
@pytest.mark.parametrize(("number", "value"), [(1, 1300.060), (2, 2000.84)])
def test_an_agent_gets_the_last_digit_that_it_can_get_alone(number, value, algorithm):
    pool = kepsolve.read(INPUTS / f"near-ties-{number}.csv")
    result = kepsolve.solve(pool, agent_value="score", algorithm=algorithm)
    assert (result.status, result.rejection_proof) == ("optimal", True)
    assert [payoff.value for payoff in result.agents.values()] == [value]
    for plan in (result.solution[1:], kepsolve.solve(pool, "social").solution):
        audit = kepsolve.verify(pool, plan, agent_value="score")
        assert max(d.value_after for d in audit.deviations) == value


@pytest.mark.parametrize("algorithm", [None, "branch-and-cut", "row-generation"])
@pytest.mark.parametrize(
    ("number", "options", "score"),
    [
        (3, {"objectives": ["score"]}, 110034),
        (4, {"objectives": ["score"], "agent_value": "score"}, 1700038),
        (5, {"objectives": ["count", "score"], "max_cycle": 2}, 7200080),
        (6, {"objectives": ["count", "score"], "mechanism": "social"}, 2500070),
    ],
)
def test_the_last_digit_of_an_optimum_is_right(number, options, score, algorithm):
    result = kepsolve.solve(kepsolve.read(INPUTS / f"near-ties-{number}.csv"), algorithm=algorithm, **options)
    assert (result.status, result.objectives[-1].value) == ("optimal", score)


@pytest.mark.parametrize("first", [0, *(pytest.param(k, marks=pytest.mark.slow) for k in (30, 60, 90))])
def test_random_pools_with_nearly_equal_scores(first):
    for seed in range(first, first + 30):
        assert_exact(seed)


@pytest.mark.parametrize("digits", [5, 9])
def test_products_of_scores_do_not_overflow(digits):
    drawn, rng = kepsolve.generate("saidman", [15, 15], seed=1), np.random.default_rng(0)
    arcs = [
        (drawn.ids[u], drawn.ids[v], rng.integers(10**digits))
        for u, v in zip(drawn.tail, drawn.head, strict=True)
    ]
    pool = kepsolve.Pool.build(
        arcs, {v: drawn.agents[i] for v, i in zip(drawn.ids, drawn.owner, strict=True)}
    )
    rules = kepsolve.Rules(objectives=["score"], agent_value="score")
    solver = mechanisms.solver_for(Problem(pool, rules), Method(), NO_LIMIT)
    blend, weight = DiveAndRepair(solver.context, None).objective(solver.incumbent.subproblem)
    liked = blend.terms[-2][1].values
    assert liked.min() >= 0
    assert liked.max() == pytest.approx(0.3 * weight, abs=1)
    priced = Problem(pool, rules, PackingParameters(always_price=True))
    result = mechanisms.run(priced, Method(parameters=ALL_LARGE), 1)
    assert kepsolve.verify(pool, result).rejection_proof


@pytest.mark.slow
def test_large_scores_under_the_uk_scheme(shared):
    pool = kepsolve.read(shared / "faults/large-scores.csv")
    assert kepsolve.solve(pool, objectives="uk", time_limit=3).rejection_proof


class Solver(MechanismSolver):
    """A new mechanism that says nothing of rejection. It is ``social`` under another name."""

    def start(self):
        self.incumbent.add_solution(())

    def solve(self, state):
        self.problem.source(state.clock).solve(state)


def test_the_plan_of_a_new_mechanism_is_audited(monkeypatch):
    monkeypatch.setitem(MECHANISMS, "new", __name__)
    monkeypatch.setattr(mechanisms, "import_module", lambda _: type("Module", (), {"Solver": Solver}))
    pool = kepsolve.Pool.build(
        [("a", "b", 1), ("b", "a", 1), ("a", "x", 1), ("x", "y", 1), ("y", "a", 1)],
        {"a": "A", "b": "A", "x": "B", "y": "B"},
    )
    seen = []
    assert kepsolve.solve(pool, "new", on_progress=seen.append).rejection_proof is False
    assert not any(result.rejection_proof for result in seen)
