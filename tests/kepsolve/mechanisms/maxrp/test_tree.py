"""The node LP against HiGHS, and the tree without the parts that usually spare it work."""

import numpy as np
import pytest

import kepsolve
from benchmarks.lp_engine import as_highs
from kepsolve import mechanisms
from kepsolve.mechanisms.maxrp.context import Effort
from kepsolve.mechanisms.maxrp.lp import dual_simplex
from kepsolve.mechanisms.maxrp.lp.node_lp import NodeLp
from kepsolve.mechanisms.maxrp.parameters import LpParameters
from kepsolve.mechanisms.maxrp.separators import SEPARATORS
from kepsolve.mechanisms.maxrp.tree.branching import Brancher
from kepsolve.mechanisms.maxrp.tree.forest import Forest
from kepsolve.mechanisms.maxrp.tree.search import Tree
from kepsolve.mechanisms.maxrp.tree.single_agent import SingleAgentRelaxation
from kepsolve.model.method import Method
from kepsolve.model.rules import Rules
from kepsolve.packing import highs
from kepsolve.packing.subproblem import SolveState
from kepsolve.problem import Problem
from kepsolve.support.clock import NO_LIMIT
from tests.brute import Brute, any_case, programme_case, small_case
from tests.kepsolve.mechanisms.test_definitions import assert_optimal
from tests.tuning import WITHOUT_HEURISTICS, tuned


def some_lp(seed, **parameters):
    problem = Problem(kepsolve.generate("saidman-web", [40], seed=seed), Rules(social_value="score"))
    columns = problem.source().columns
    cost = problem.levels[0].of(columns) / 90
    return NodeLp(columns.vertices, cost, np.arange(len(columns)), (), Effort(), LpParameters(**parameters))


def by_tree(parameters):
    return Method("maxrp", "branch-and-cut", parameters=parameters)


@pytest.mark.parametrize("seed", range(12))
def test_the_node_lp_agrees_with_highs(seed):
    rng, lp = np.random.default_rng(seed), some_lp(seed, pivots_per_inversion=40)
    for _ in range(12):
        lp.solve(0, NO_LIMIT)
        reference = as_highs(lp)
        if not highs.run(reference, NO_LIMIT):
            assert lp.bound < 0
            return
        assert lp.bound == pytest.approx(reference.getObjectiveValue(), abs=1e-6)
        assert lp.cost @ lp.x == pytest.approx(lp.bound, abs=1e-5)
        lp = lp.copy()
        lp.restrict(rng.random(len(lp.columns)) < 0.15, rng.integers(len(lp.vertices), size=1))
        lp.shrink()
        shape = (3, len(lp.columns))
        lp.add((rng.random(shape) * (rng.random(shape) < 0.1)).astype(np.float32))


@pytest.mark.parametrize("damage", [1e-5, 1e-2, 1e6, np.nan])
def test_a_node_lp_recovers_from_an_inverse_that_has_gone_wrong(damage):
    for seed in range(10):
        lp, rng = some_lp(seed), np.random.default_rng(seed)
        lp.solve(0, NO_LIMIT)
        lp.restrict(lp.x > 0.1, np.zeros(0, dtype=np.int64))
        sound = lp.copy()
        sound.solve(0, NO_LIMIT)
        lp.inverse += damage * rng.standard_normal(lp.inverse.shape)
        lp.solve(0, NO_LIMIT)
        assert len(set(lp.basis)) == len(lp.basis)
        assert sound.bound - 1e-6 <= lp.bound <= sound.bound + 0.01


def test_node_lps_that_always_fail_prune_nothing(monkeypatch):
    def fail(slots, cuts, sides, free, basis, inverse, reduced, values, gap, most):
        reduced[:] = values[:] = np.nan
        return 1, np.nan, dual_simplex.UNSTABLE

    monkeypatch.setattr(dual_simplex, "iterate", fail)
    for seed in range(40):
        assert_optimal(*small_case(seed, (4, 6)), [by_tree(WITHOUT_HEURISTICS)])


@pytest.mark.parametrize("handicap", ["heuristics", "cuts", "candidates", "memory"])
def test_the_tree_alone_finds_the_optimum(handicap, monkeypatch, scaled):
    parameters = WITHOUT_HEURISTICS
    if handicap != "heuristics":
        no_cuts = {"min_cuts": 0, "vertices_per_cut": 10**6}
        parameters = tuned(
            parameters, ["propagation", *(kind.name for kind in SEPARATORS)], separators=no_cuts
        )
    if handicap == "candidates":
        monkeypatch.setattr(Brancher, "_candidates", lambda *_: [])
    if handicap == "memory":
        parameters = tuned(parameters, tree={"max_open_bytes": 0})
    explored = 0
    for seed in range(scaled(150)):
        pool, rules = programme_case(seed, (6, 8)) if seed % 2 else small_case(seed, (7, 10))
        result = mechanisms.run(Problem(pool, rules), by_tree(parameters))
        brute, found = Brute(pool, rules), [level.value for level in result.objectives]
        best = brute.optimum("maxrp")
        assert result.status == "infeasible" if best is None else found == brute.shown(best), seed
        explored += result.statistics.iterations
    assert explored > (0 if handicap == "heuristics" else scaled(200))


@pytest.mark.parametrize("social_value", ["count", "score"])
def test_open_nodes_that_give_up_their_lps_lose_no_plan(social_value, monkeypatch):
    rules = Rules(agent_value="score", social_value=social_value)
    pools = [kepsolve.generate("saidman-web", [25, 25], ndds=2, seed=seed) for seed in range(12)]
    expected = [mechanisms.run(Problem(pool, rules), by_tree(WITHOUT_HEURISTICS)).value for pool in pools]
    given_up, from_root = [], Tree._from_root
    monkeypatch.setattr(Tree, "_from_root", lambda *node: given_up.append(1) or from_root(*node))
    rounds = {"first_rounds": 0, "root_rounds": 0, "node_rounds": 1, "restart_rounds": 1}
    method = by_tree(tuned(WITHOUT_HEURISTICS, tree={"max_open_bytes": 0, **rounds}))
    assert [mechanisms.run(Problem(pool, rules), method).value for pool in pools] == expected
    assert len(given_up) >= 5


def test_the_single_agent_relaxation_rules_out_only_values_that_no_safe_plan_has():
    refuted = 0
    for seed in range(300):
        pool, rules = any_case(seed)
        brute, problem = Brute(pool, rules), Problem(pool, rules)
        if rules.require or not len(problem.source().columns):
            continue
        solver = mechanisms.solver_for(problem, Method(), NO_LIMIT)
        solver.start()
        top = problem.levels[0].total(problem.plan(mechanisms.run(problem, Method("social")).solution))
        state = SolveState(solver.incumbent.subproblem, NO_LIMIT, solver.incumbent.value, top)
        if not state.is_solved:
            cuts = solver.search.models.current(state)
            list(SingleAgentRelaxation(solver.context, cuts, state, [], Forest(state)).refute(top))
            assert state.plan is None
            assert state.bound == top or brute.optimum("maxrp")[0] < brute.optimum("social")[0]
            refuted += state.bound < top
    assert refuted >= 10


def test_the_two_lines_of_proof_together_match_enumeration(scaled):
    for seed in range(scaled(150)):
        assert_optimal(*any_case(seed), [by_tree(tuned(tree={"single_agent_head_start": -1}))])
