"""The node LP against HiGHS, and the tree without the parts that usually spare it work."""

import numpy as np
import pytest

import kepsolve
from benchmarks.lp_engine import as_highs
from kepsolve import mechanisms
from kepsolve.mechanisms import maxrp
from kepsolve.mechanisms.search import levels, nodes, simplex, tree
from kepsolve.mechanisms.search import lp as lps
from kepsolve.mechanisms.search.branching import Brancher
from kepsolve.mechanisms.search.deviations import Deviations
from kepsolve.mechanisms.search.heuristic import Heuristic
from kepsolve.mechanisms.search.replanning import Replanning
from kepsolve.model.method import Method
from kepsolve.model.rules import Rules
from kepsolve.packing import highs
from kepsolve.rejection.problem import Problem
from kepsolve.support.clock import NO_LIMIT
from tests.brute import Brute, programme_case, small_case
from tests.kepsolve.mechanisms.test_definitions import assert_optimal


@pytest.mark.parametrize("seed", range(12))
def test_the_node_lp_agrees_with_highs(seed, monkeypatch):
    monkeypatch.setattr(lps, "PIVOTS_PER_INVERSION", 40)
    rng = np.random.default_rng(seed)
    problem = Problem(kepsolve.generate("saidman-web", [40], seed=seed), Rules(social_value="score"))
    columns = problem.space().columns
    lp = lps.NodeLp(columns.vertices, problem.levels[0].of(columns) / 90, np.arange(len(columns)))
    for _ in range(12):
        lp.solve(0, NO_LIMIT)
        reference = as_highs(lp)
        if not highs.run(reference, NO_LIMIT):
            assert lp.bound < 0
            return
        assert lp.bound == pytest.approx(reference.getObjectiveValue(), abs=1e-6)
        assert lp.cost @ lp.x == pytest.approx(lp.bound, abs=1e-5)
        lp = lp.child()
        lp.narrow(rng.random(len(lp.columns)) < 0.15, rng.integers(len(lp.vertices), size=1))
        lp.shrink()
        shape = (3, len(lp.columns))
        lp.add((rng.random(shape) * (rng.random(shape) < 0.1)).astype(np.float32))


@pytest.mark.parametrize("handicap", ["heuristic", "cuts", "questions", "memory"])
def test_the_tree_alone_finds_the_optimum(handicap, monkeypatch):
    monkeypatch.setattr(Heuristic, "attempt", lambda *_: None)
    if handicap != "heuristic":
        for cuts in (Deviations, Replanning):
            monkeypatch.setattr(cuts, "violated", lambda self, s, x, on, *_, **__: np.zeros((0, len(on))))
        monkeypatch.setattr(nodes, "propagate", lambda *_: None)
    if handicap == "questions":
        monkeypatch.setattr(Brancher, "_questions", lambda *_: [])
    if handicap == "memory":
        monkeypatch.setattr(tree, "MAX_OPEN_BYTES", 0)
    explored = 0
    for seed in range(150):
        pool, rules = programme_case(seed, (6, 8)) if seed % 2 else small_case(seed, (7, 10))
        result = mechanisms.run(Problem(pool, rules), Method("maxrp", "branch-and-cut"))
        brute, found = Brute(pool, rules), [level.value for level in result.objectives]
        best = brute.optimum("maxrp")
        assert result.status == "infeasible" if best is None else found == brute.shown(best), seed
        explored += result.statistics.iterations
    assert explored > (0 if handicap == "heuristic" else 200)


@pytest.mark.parametrize("social_value", ["count", "score"])
def test_open_nodes_that_give_up_their_lps_lose_no_plan(social_value, monkeypatch):
    monkeypatch.setattr(Heuristic, "attempt", lambda *_: None)
    monkeypatch.setattr(maxrp, "HEAD_START", 1e9)
    pools = [kepsolve.generate("saidman-web", [25, 25], ndds=2, seed=seed) for seed in range(8)]
    options = {"agent_value": "score", "social_value": social_value, "algorithm": "branch-and-cut"}
    expected = [kepsolve.solve(pool, **options).value for pool in pools]
    folded, from_root = [], tree._from_root
    for name, value in {"MAX_OPEN_BYTES": 0, "ROOT_ROUNDS": 0, "NODE_ROUNDS": 1, "AFRESH_ROUNDS": 1}.items():
        monkeypatch.setattr(tree, name, value)
    monkeypatch.setattr(levels, "ROOT_ROUNDS", 0)
    monkeypatch.setattr(tree, "_from_root", lambda *node: folded.append(1) or from_root(*node))
    assert [kepsolve.solve(pool, **options).value for pool in pools] == expected
    assert len(folded) >= 5


def some_lp(seed):
    problem = Problem(kepsolve.generate("saidman-web", [40], seed=seed), Rules(social_value="score"))
    columns = problem.space().columns
    return lps.NodeLp(columns.vertices, problem.levels[0].of(columns) / 90, np.arange(len(columns)))


@pytest.mark.parametrize("damage", [1e-5, 1e-2, 1e6, np.nan])
def test_a_node_lp_recovers_from_an_inverse_that_has_gone_wrong(damage):
    for seed in range(10):
        lp, rng = some_lp(seed), np.random.default_rng(seed)
        lp.solve(0, NO_LIMIT)
        lp.narrow(lp.x > 0.1, np.zeros(0, dtype=np.int64))
        sound = lp.child()
        sound.solve(0, NO_LIMIT)
        lp.inverse += damage * rng.standard_normal(lp.inverse.shape)
        lp.solve(0, NO_LIMIT)
        assert len(set(lp.basis)) == len(lp.basis)
        assert sound.bound - 1e-6 <= lp.bound <= sound.bound + 0.01


def test_node_lps_that_always_fail_prune_nothing(monkeypatch):
    def fail(slots, cuts, sides, free, basis, inverse, loss, values, room, most):
        loss[:] = values[:] = np.nan
        return 1, np.nan, simplex.UNSTABLE

    monkeypatch.setattr(simplex, "iterate", fail)
    monkeypatch.setattr(Heuristic, "attempt", lambda *_: None)
    monkeypatch.setattr(maxrp, "HEAD_START", 1e9)
    for seed in range(40):
        assert_optimal(*small_case(seed, (4, 6)), [Method("maxrp", "branch-and-cut")])
