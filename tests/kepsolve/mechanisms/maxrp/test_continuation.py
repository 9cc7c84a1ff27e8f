"""Solves that are stopped again and again, and go on from their checkpoints."""

import json
from contextlib import suppress

import pytest

import kepsolve
from kepsolve import mechanisms
from kepsolve.errors import InputError
from kepsolve.mechanisms import checkpoint as checkpoints
from kepsolve.mechanisms import resources
from kepsolve.mechanisms.checkpoint import Checkpoint, DamagedCheckpoint
from kepsolve.mechanisms.digests import problem_digest
from kepsolve.mechanisms.maxrp.tree import forest
from kepsolve.mechanisms.maxrp.tree.search import Tree
from kepsolve.model.method import Method
from kepsolve.model.rules import Rules
from kepsolve.problem import Problem
from tests.kepsolve.mechanisms.maxrp.test_parallel import CASES, assert_matches_enumeration
from tests.tuning import tuned
from tests.workers import BRANCHING, FEW_CUTS, SCORES, UnreliableWorkers

pytestmark = pytest.mark.filterwarnings("ignore:.*the worker died")


@pytest.fixture
def leg(monkeypatch, tmp_path):
    """Runs a new solve from the checkpoint, and interrupts it within a node once so many are solved."""
    solve, left = Tree._solve, [0]

    def counted(tree, *node):
        children = solve(tree, *node)
        left[0] -= tree.nodes.context.seed == 0  # Workers have other seeds.
        if left[0] < 0 and tree.nodes.context.seed == 0:
            raise KeyboardInterrupt
        return children

    def run(pool, rules, nodes, parameters=BRANCHING, workers=None):
        problem, left[0], result = Problem(pool, rules), nodes, None
        checkpoint = Checkpoint(tmp_path / "checkpoint.json", problem_digest(problem))
        checkpoint.load()
        with resources.using(workers, checkpoint), suppress(KeyboardInterrupt):
            result = mechanisms.run(problem, Method(parameters=parameters))
        checkpoint.save()
        return result, [tree for record in checkpoint.records.values() for tree in record["trees"]]

    monkeypatch.setattr(Tree, "_solve", counted)
    run.path = tmp_path / "checkpoint.json"
    return run


@pytest.fixture
def pool():
    return kepsolve.generate("saidman-web", [20, 20], ndds=2, seed=3)


@pytest.mark.parametrize("kind", CASES)
def test_a_proof_in_many_legs_matches_enumeration(kind, leg, scaled):
    stops = 0
    for seed in range(scaled(60)):
        pool, rules = CASES[kind](seed)
        parameters = tuned(BRANCHING, tree={"single_agent_head_start": 1e9 if seed % 4 else -1})
        leg.path.unlink(missing_ok=True)
        for number in range(200):
            workers = UnreliableWorkers(2, number, deaths=0.3) if seed % 2 else None
            if result := leg(pool, rules, 1 + number // 4, parameters, workers)[0]:
                break
            stops += 1
        assert_matches_enumeration(pool, rules, result)
    assert stops


def test_legs_that_are_each_too_short_add_up_to_a_proof(pool, leg):
    whole, _ = leg(pool, SCORES, 10**6, FEW_CUTS)
    leg.path.unlink()
    assert whole.statistics.iterations > 8
    result = next(filter(None, (leg(pool, SCORES, 3, FEW_CUTS)[0] for _ in range(200))))
    assert (result.status, result.value) == ("optimal", whole.value)
    assert result.statistics.iterations > 8
    assert leg(pool, SCORES, 0, FEW_CUTS)[0].solution == result.solution


def test_the_open_nodes_of_another_model_are_not_used(pool, leg, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(forest, "model_digest", lambda _: "other")
        patch.setattr(Tree, "parts", lambda _: [])
        assert leg(pool, SCORES, 1, FEW_CUTS)[1]
    assert leg(pool, SCORES, 1, FEW_CUTS)[1][0]["parts"]


def test_a_solve_saves_as_it_goes(pool, tmp_path, monkeypatch):
    monkeypatch.setattr(checkpoints, "SAVE_SECONDS", 0)
    with resources.using(None, Checkpoint(path := tmp_path / "file", "")):
        mechanisms.run(Problem(pool, SCORES), Method(parameters=FEW_CUTS))
    assert json.loads(path.read_text())["format"] == 1


def test_a_checkpoint_of_another_pool_other_rules_or_a_later_format_is_refused(pool, leg):
    leg(pool, SCORES, 1, FEW_CUTS)
    other = kepsolve.generate("saidman-web", [20, 20], ndds=2, seed=4)
    for case in ((other, SCORES), (pool, Rules()), (pool, Rules(agent_value="score", max_coalition=2))):
        with pytest.raises(InputError, match="of another pool, or of other rules"):
            leg(*case, 1)
    leg.path.write_text(leg.path.read_text().replace('"format":1', '"format":2'))
    with pytest.raises(InputError, match="has format 2"):
        leg(pool, SCORES, 1)


def test_a_function_that_gives_other_numbers_under_the_same_name_makes_other_rules():
    pool = kepsolve.generate("saidman-web", [6, 6], seed=1)
    rules = [Rules(social_value=lambda pool, exchange, k=k: k + len(exchange.vertices)) for k in (1, 1, 2)]
    first, same, other = (problem_digest(Problem(pool, each)) for each in rules)
    assert first == same != other


def test_damage_is_noticed(pool, leg):
    leg(pool, SCORES, 1, FEW_CUTS)
    data = leg.path.read_bytes()
    for damaged in (b"", b"[]", b"\xff", data[:-20], data.replace(b'"bound":', b'"bound":-')):
        leg.path.write_bytes(damaged)
        with pytest.raises(DamagedCheckpoint):
            leg(pool, SCORES, 1)
