"""Proofs that idle workers join, and that go on from their checkpoints."""

import json
import re
import signal
from functools import partial

import pytest

import kepsolve
from kepsolve.mechanisms.maxrp.tree.search import Tree
from kepsolve.model.method import Method
from kepsolve.support.clock import OutOfTime
from kepsolve_pipeline.cli import method_options
from kepsolve_pipeline.runner.sharing import share_out
from tests.answers import run, solver_of
from tests.pipeline.running import CHILD, trouble, wait_for
from tests.workers import FEW_CUTS, SCORES, branching_pool


def optimum():
    return kepsolve.solve(branching_pool(), rules=SCORES).value


def test_idle_workers_are_shared_equally_and_stay_with_their_solve():
    assert share_out("abc", [], {}) == {}
    assert share_out("abcde", ["1", "2"], {}) == {"1": [*"abe"], "2": [*"cd"]}
    assert share_out("abcd", ["1", "2"], {"2": [*"dabc"]}) == {"1": [*"bc"], "2": [*"da"]}
    assert share_out("aa", ["1", "2", "3"], {"1": ["x"], "3": ["a"]}) == {"1": ["a"], "2": [], "3": ["a"]}


@pytest.mark.slow
def test_an_idle_worker_joins_a_solve_unless_that_is_timed(bench):
    bench.run(trouble("shared", "timed"), "--workers", 2)
    found = [(row["status"], row["value"], row["job"]) for row in bench.rows()]
    assert found == [("optimal", optimum(), "helped"), ("optimal", optimum(), "alone")]
    bench.wait_until_nothing_is_left()


@pytest.mark.slow
def test_a_retry_goes_on_from_the_checkpoint_and_counts_the_earlier_seconds(bench):
    def retry():
        bench.run(trouble("legs"), "--workers", 1, "--retry-timeouts", 60)
        return bench.rows()[0]

    bench.run(trouble("legs"), "--workers", 1)
    (checkpoint,) = bench.out.glob("checkpoints/*.json")
    checkpoint.write_bytes(checkpoint.read_bytes()[:-9])
    assert (retry()["status"], bench.rows()[0]["time_limit"]) == ("time_limit", 60)
    earlier = json.loads(checkpoint.read_text())["content"]["seconds"]
    row = retry()
    assert (row["status"], row["value"], row["time_limit"]) == ("optimal", optimum(), 60 + round(earlier))
    assert row["wall_seconds"] > earlier + 1
    assert not checkpoint.exists()


@pytest.mark.slow
def test_solve_uses_a_scheduler_survives_a_killed_solver_and_saves_at_sigterm(bench):
    with bench.scheduler() as address:
        options = "--scheduler", address, "--checkpoint", "proof.json"
        solve = bench.start_split_solve(1, *options)
        solve.send_signal(signal.SIGTERM)
        assert re.search(r"(?s)Interrupted.*Saved the unfinished proof in proof\.json", bench.finish(solve))
        assert '"parts":[{' in (bench.folder / "proof.json").read_text()

        solve = bench.start_split_solve(1, *options)
        (child,) = bench.processes(CHILD)
        child.suspend()
        (bench.folder / "go").touch()
        wait_for((bench.folder / "lent").exists)
        child.kill()
        output = bench.finish(solve)
        assert "Going on from proof.json" in output
        assert "1 job of the solve failed" in output
        assert re.search(r"Workers did [1-9][0-9,]* jobs? for this solve", output)
        assert bench.split_result() == ("optimal", optimum())
        assert not bench.processes(CHILD)

        kepsolve.write(kepsolve.Pool.build([("a", "b")], {"a": "A", "b": "B"}), bench.folder / "empty.csv")
        assert "Workers did no job" in run("solve", bench.folder / "empty.csv", "--scheduler", address).stderr


def test_an_unproven_solve_says_what_became_of_its_checkpoint(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(method_options, "Method", partial(Method, parameters=FEW_CUTS))
    kepsolve.write(branching_pool(), "pool.parquet")
    solve_node = Tree._solve

    def stop(*_):
        raise OutOfTime

    def stop_after_branching(tree, *node):
        return stop() if len(tree) > 1 else solve_node(tree, *node)

    def said(owner, name, stand_in):
        options = "--threads", 1, "--agent-value", "score", "--time-limit", 600, "--checkpoint", "proof.json"
        with monkeypatch.context() as patch:
            patch.setattr(owner, name, stand_in)
            return run("solve", "pool.parquet", *options).stderr

    saved, go_on = "Saved the unfinished proof in proof.json", ". The same command goes on from there."
    assert "Did not write proof.json" in said(solver_of("maxrp"), "solve", stop)
    assert not (tmp_path / "proof.json").exists()
    assert saved + go_on in said(solver_of("maxrp"), "steps", stop)
    output = said(Tree, "_solve", stop_after_branching)
    subtrees = (tmp_path / "proof.json").read_text().count('"allowed"')
    assert f"{saved}, with {subtrees} open subtrees{go_on}" in output


def test_solve_refuses_what_does_not_fit_and_sets_a_damaged_checkpoint_aside(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    kepsolve.write(kepsolve.generate("saidman-web", [20, 20], ndds=2, seed=3), "pool.csv")

    def solve(*options, status=0):
        ended = run("solve", "pool.csv", "--threads", 1, "--agent-value", "score", *options)
        assert ended.exit_code == status, ended.output
        return ended.stderr

    assert not solve("--checkpoint", "proof.json")
    assert "Going on from proof.json" in solve("--checkpoint", "proof.json")
    assert "other rules" in solve("--checkpoint", "proof.json", "--max-cycle", 2, status=2)
    assert "overwrite the input" in solve("--checkpoint", "pool.csv", status=2)
    (tmp_path / "rules.toml").write_text("max_cycle = 3")
    assert "overwrite the input" in solve("--checkpoint", "rules.toml", "--rules", "rules.toml", status=2)
    assert "overwrite the checkpoint" in solve("--checkpoint", "a.json", "-o", "a.json", status=2)
    assert "needs the mechanism maxrp" in solve("--checkpoint", "a.json", "--mechanism", "social", status=2)
    assert "not both" in solve("--scheduler", "127.0.0.1:1", "--cluster", "a.toml", status=2)
    (tmp_path / "proof.json").write_text("notes")
    assert "starts from the beginning" in solve("--checkpoint", "proof.json")
    assert [path.read_text() for path in tmp_path.glob("proof.json.damaged-*")] == ["notes"]
