"""Every result gets a certificate that the checker accepts, and a wrong result gets none."""

import csv
import json
from dataclasses import replace
from itertools import permutations

import numpy as np
import pytest

import kepsolve
from benchmarks.agreement import medium_case, ruled_case
from kepsolve import InputError, KepsolveError, Pool, certify, check_certificate
from kepsolve.certificates import certifier, rejection_proof
from kepsolve.checker import listing
from kepsolve.mechanisms.maxrp.lp.node_lp import NodeLp
from kepsolve.mechanisms.maxrp.separators.pool import CutRound
from kepsolve.model.method import COMPARED
from kepsolve.support.clock import OutOfTime
from tests.answers import run
from tests.brute import Brute
from tests.brute_repair import BruteRepair, repair_case, spelled
from tests.near_ties import Case
from tests.sweep_certificates import case_of, lines_of, listed

pytestmark = pytest.mark.filterwarnings("ignore::kepsolve.InputWarning")


def assert_certified(pool, result, path=None):
    proof = certify(pool, result, path)
    assert (proof.optimal, proof.infeasible) == (result.status == "optimal", result.status == "infeasible")
    if result.has_plan:
        assert proof.values == proof.bounds == {each.name: each.value for each in result.objectives}
    return proof


def assert_enumerated(proof, brute, mechanism):
    optimum = brute.optimum(mechanism)
    assert list(proof.values.values()) == ([] if optimum is None else brute.shown(optimum))


@pytest.fixture(scope="module")
def dense():
    """A pool in which maxrp falls short of the social optimum, and the result of maxrp."""
    pool = kepsolve.generate("saidman-web", [14, 14], ndds=1, seed=11)
    result = kepsolve.solve(pool, agent_value="score")
    assert result.value < kepsolve.solve(pool, "social").value
    return pool, result


def test_small_pools_under_all_rules(scaled):
    verdicts = set()
    for seed in range(scaled(72)):
        pool, rules = case_of(seed)
        for mechanism in COMPARED:
            proof = assert_certified(pool, kepsolve.solve(pool, mechanism, rules=rules))
            assert_enumerated(proof, Brute(pool, rules), mechanism)
            verdicts.add(proof.optimal)
    assert verdicts == {True, False}


def test_repairs_also_from_their_files(scaled, tmp_path):
    for seed in range(scaled(40)):
        (before, plan, failed, withdrawn), mechanism = repair_case(seed), COMPARED[seed % 3]
        if before.rules.max_coalition != 1:
            continue
        pool, earlier = before.pool, [spelled(before, path) for path in plan]
        result = kepsolve.repair(pool, earlier, failed, mechanism, rules=before.rules, exclude=withdrawn)
        proof = assert_certified(pool, result, tmp_path / "proof")
        assert_enumerated(proof, BruteRepair(before, plan, failed, withdrawn), mechanism)
        kepsolve.write_plan(pool, result, tmp_path / "plan.json")
        read = kepsolve.read_plan(tmp_path / "plan.json", pool)
        assert check_certificate(pool, read, tmp_path / "proof", rules=before.rules) == proof


def test_nearly_equal_scores(scaled):
    """The LP cannot tell these plans apart, so the trees end in single plans, with very large multipliers."""
    for case in map(Case, range(scaled(40))):
        pool = Pool.build([(*arc, score) for arc, score in case.arcs.items()], dict(enumerate(case.owner)))
        rules = {"max_cycle": case.max_cycle, "objectives": case.objectives, "agent_value": "score"}
        assert_certified(pool, kepsolve.solve(pool, **rules))


@pytest.mark.slow
@pytest.mark.parametrize("case", [medium_case, ruled_case])
def test_medium_pools(case):
    for pool, rules in map(case, range(12)):
        for mechanism in COMPARED:
            assert_certified(pool, kepsolve.solve(pool, mechanism, rules=rules))


def test_odd_sets_need_no_branching():
    """Ten groups of five pairs who can all swap: branching alone would take thousands of nodes."""
    arcs = [arc for first in range(0, 50, 5) for arc in permutations(range(first, first + 5), 2)]
    pool = Pool.build(arcs, dict.fromkeys(range(50), "A"))
    lines = lines_of(
        listed(pool, rules := kepsolve.Rules(max_cycle=2)), kepsolve.solve(pool, "social", rules=rules)
    )
    assert lines[0]["bounds"] == [20]
    assert {step[0] for step in lines[1:]} <= {"round", "fix", "close"}


def test_trees_without_a_usable_lp(monkeypatch):
    """Branching then goes on until one plan is left, and tells donors apart by the rows."""

    def fails(lp, cutoff, clock):
        lp.is_solved, lp.bound, lp.x = False, np.inf, np.zeros(len(lp.columns))

    cases = [case_of(seed) for seed in range(2, 50, 6)]
    results = [(pool, kepsolve.solve(pool, "social", rules=rules)) for pool, rules in cases]
    monkeypatch.setattr(NodeLp, "solve", fails)
    kinds = set()
    for pool, result in results:
        assert_certified(pool, result)
        kinds |= {step[0] for step in lines_of(listed(pool, result.rules), result)[1:]}
    assert kinds >= {"worth", "together", "adds"}


def test_the_tree_of_a_single_agent_is_a_proof(dense, monkeypatch):
    search, ended = rejection_proof.RejectionProofRefutation.search, []

    def only_single_agents_end(tree):
        while tree.only is None:
            tree.engine.context.effort.work += 1
            yield
        yield from search(tree)
        ended.append(tree.only)

    monkeypatch.setattr(rejection_proof.RejectionProofRefutation, "search", only_single_agents_end)
    assert_certified(*dense)
    assert len(ended) == 1


def test_a_solver_with_a_wrong_cut_is_caught(dense, monkeypatch, tmp_path):
    """The solver and the certifier share the fault, so they agree on an optimum that is too low."""
    (pool, right), add = dense, CutRound.add
    monkeypatch.setattr(CutRound, "add", lambda this, row, origin=None: add(this, row / 3, origin))
    wrong = kepsolve.solve(pool, agent_value="score", algorithm="branch-and-cut")
    assert (wrong.status, wrong.value < right.value) == ("optimal", True)
    with pytest.raises(KepsolveError, match=r"the checker refuses .* line \d+, .* leave room for a plan"):
        certify(pool, wrong, tmp_path / "proof")
    assert not (tmp_path / "proof").exists()


def test_a_false_result_gets_no_certificate(dense):
    pool, _ = dense
    for mechanism, denied in (
        ("maxint", "no plan is better in 'count'"),
        ("social", "gets no more by rejecting"),
    ):
        other = kepsolve.solve(pool, mechanism, agent_value="score")
        with pytest.raises(KepsolveError, match=f"{denied}, and that is false"):
            certify(pool, replace(other, mechanism="maxrp", rejection_proof=True))


def test_an_unproven_plan_gets_the_best_bound(dense, tmp_path):
    pool, best = dense
    worse = kepsolve.solve(pool, "maxint", agent_value="score")
    standing = replace(worse.objectives[0], bound=28)
    stopped = replace(worse, mechanism="maxrp", status="time_limit", objectives=(standing,))
    proof = certify(pool, stopped, tmp_path / "proof.gz")
    assert (proof.optimal, proof.admitted) == (False, True)
    assert (proof.values, proof.bounds) == ({"count": worse.value}, {"count": best.value})
    assert check_certificate(pool, stopped, tmp_path / "proof.gz") == proof


def test_without_time_a_plain_bound_is_proven(dense):
    proof = certify(*dense, time_limit=0)
    assert (proof.optimal, proof.admitted) == (False, False)
    assert dense[1].value < proof.bounds["count"] < 3 * 29


def test_a_later_objective_that_takes_too_long_gets_a_bound(dense, monkeypatch):
    pool, refuted = dense[0], certifier.refuted
    result = kepsolve.solve(pool, objectives=["count", "score", "exchanges"])

    def too_slow(engine, question, implied, clock):
        if len(question.rows) == 2 and question.rows[1][1] < result.objectives[1].value + 20:
            raise OutOfTime
        return refuted(engine, question, implied, clock)

    monkeypatch.setattr(certifier, "refuted", too_slow)
    proof = certify(pool, result)
    assert (proof.optimal, proof.admitted) == (False, True)
    assert proof.bounds == {"count": result.value, "score": result.objectives[1].value + 19}


def test_what_is_not_covered_is_refused(dense, monkeypatch):
    pool, result = dense
    for given, cause in (
        (replace(result, rules=replace(result.rules, max_coalition=2)), "side deals"),
        (replace(result, by_credits=True), "credits"),
        (kepsolve.solve(pool, lambda pool, rules: []), "social, maxint and maxrp"),
        (result.solution, "what solve, repair or assess returned"),
    ):
        with pytest.raises(InputError, match=cause):
            certify(pool, given)
    monkeypatch.setattr(listing, "MAX_EXCHANGES", 20)
    with pytest.raises(InputError, match="needs a list of all exchanges"):
        certify(pool, result)


@pytest.mark.slow
@pytest.mark.parametrize("folder", ["cases", "rules"])
def test_the_reference_pools(shared, folder):
    with (shared / folder / "expected.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert rows
    for row in rows:
        path = shared / folder / row["name"]
        if folder == "rules":
            rules = kepsolve.Rules.read(path.with_suffix(".toml"))
        else:
            rules = kepsolve.Rules(
                int(row["max_cycle"]), int(row["max_chain"]), row["agent_value"], row["social_value"]
            )
        pool = kepsolve.read(path.with_suffix(".csv"))
        for mechanism in filter(row.get, COMPARED):
            proof = assert_certified(pool, kepsolve.solve(pool, mechanism, rules=rules))
            assert (" ".join(map(str, proof.values.values())) or "infeasible") == row[mechanism]


@pytest.mark.slow
@pytest.mark.parametrize("name", ["expected", "policy", "repair"])
def test_the_reference_examples(shared, name, tmp_path, monkeypatch):
    for example in map(json.loads, (shared / f"examples/{name}.jsonl").read_text().splitlines()):
        (folder := tmp_path / example["name"]).mkdir()
        monkeypatch.chdir(folder)
        for file, text in example["files"].items():
            (folder / file).write_text(text)
        for mechanism, optimum in example["optima"].items():
            run(*example["command"], "--mechanism", mechanism, "-o", "new.json", "--certificate", "proof")
            answer = run(
                "verify", "pool.csv", "new.json", "--rules", "rules.toml", "--certificate", "proof", "--json"
            )
            proven = json.loads(answer.stdout)["certificate"]
            assert proven["optimal"] != proven["infeasible"]
            assert (list(proven["values"].values()) or "infeasible") == optimum, (example["name"], mechanism)
