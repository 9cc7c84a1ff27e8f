"""``kepsolve merge``."""

import pyarrow.parquet as pq
import pytest

from kepsolve_pipeline.store import read_run
from kepsolve_pipeline.store.checkpoints import checkpoint_of
from tests.answers import run
from tests.pipeline.report.invented import invent, solve_here

STUDY = '[[sets]]\nprofiles = "saidman"\nsizes = "8x2"\ninstances = 3\nmetrics = ["MaxInt"]\n'


def solved(value, bound=None, limit=600):
    objectives = [{"name": "count", "value": value, "bound": bound or value}]
    status = "time_limit" if bound else "optimal"
    return {
        "status": status,
        "value": value,
        "bound": bound or value,
        "objectives": objectives,
        "time_limit": limit,
    }


def content(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_each_task_keeps_its_best_proven_row_and_the_sources_stay(tmp_path):
    first, second = [solved(6), solved(5, 6, limit=10), None], [solved(4, 7), solved(4, 7), solved(3)]
    invent(tmp_path / "a", STUDY.replace("= 3", "= 2"), lambda task: first[task.index])
    invent(tmp_path / "b", STUDY, lambda task: second[task.index])
    before = content(tmp_path / "a"), content(tmp_path / "b")
    assert run("merge", "a", "b", "--out", "c").exit_code == 0
    rows = read_run(tmp_path / "c").rows
    assert list(zip(rows["value"].to_pylist(), rows["bound"].to_pylist(), strict=True))[::2] == [
        (6, 6),
        (5, 6),
        (3, 3),
    ]
    assert (len(pq.read_table("c/results")), len(pq.read_table("c/superseded/retried"))) == (6, 4)
    assert (content(tmp_path / "a"), content(tmp_path / "b")) == before


def test_an_unfinished_task_takes_its_best_checkpoint_along(tmp_path):
    rows = {"a": [solved(6), solved(5, 6), None], "b": [solved(4, 7), solved(4, 7), None]}
    for name, seconds in (("a", 10), ("b", 20)):
        folder = invent(tmp_path / name, STUDY, lambda task, name=name: rows[name][task.index])
        for task in read_run(folder).tasks:
            checkpoint = checkpoint_of(folder, task, continues=False)
            checkpoint.earlier_seconds = seconds
            checkpoint.follow("proof", lambda name=name: {"run": name})
            checkpoint.save()
    assert run("merge", "a", "b", "--out", "c").exit_code == 0
    merged = read_run(tmp_path / "c")
    records = [checkpoint_of(merged.folder, task, continues=True).records for task in merged.tasks[::2]]
    assert records == [{}, {"proof": {"run": "a"}}, {"proof": {"run": "b"}}]


def test_a_merged_run_has_its_pools_and_metrics_and_needs_no_solve(tmp_path):
    (tmp_path / "mine.py").write_text("def size(pool, rules, result):\n    return len(result.solution)")
    text = STUDY.replace('"MaxInt"', '"MaxInt", "mine:size"')
    solve_here(tmp_path / "a", text.replace("= 3", "= 1"))
    whole = solve_here(tmp_path / "b", text)
    assert run("merge", "a", "b", "--out", "c").exit_code == 0
    assert read_run(tmp_path / "c").rows.equals(whole.rows)
    assert run("export", "c", "saidman-8x2", 2, "pool.csv").exit_code == 0
    assert "Nothing to solve" in run("run", "c").stderr


@pytest.mark.parametrize(
    ("study", "row", "difference"),
    [
        ("seed = 2\n" + STUDY, solved(6), "in the set saidman-8x2, seed is 1 in one and 2 in the other"),
        (STUDY + "max_cycle = 2", solved(6), "max_cycle is 3 in one and 2 in the other"),
        (STUDY.replace("8x2", "9x2"), solved(6), "lacks 6 tasks of the second, such as saidman-9x2/0/social"),
        (STUDY, solved(5), "proved the optimum of count to be 5, and the second has a plan with 6"),
        (STUDY, solved(7, 8), "proved the optimum of count to be 6, and the second has a plan with 7"),
        (STUDY, {"status": "infeasible"}, "proved that there is no plan"),
    ],
)
def test_runs_that_disagree_are_refused_with_the_difference(tmp_path, study, row, difference):
    invent(tmp_path / "a", STUDY, lambda task: solved(6))
    invent(tmp_path / "b", study, lambda task: row)
    refused = run("merge", "a", "b", "--out", "c")
    assert refused.exit_code == 2
    assert difference in refused.stderr
    assert not (tmp_path / "c").exists()


def test_runs_of_different_code_are_refused(tmp_path):
    for name in "ab":
        (tmp_path / "mine.py").write_text(f"def plan(pool, rules):\n    return []  # {name}")
        invent(tmp_path / name, STUDY + 'mechanisms = ["mine:plan"]', lambda task: None)
    assert "they ran different code for mine:plan" in run("merge", "a", "b", "--out", "c").stderr


@pytest.mark.parametrize(("out", "cause"), [("a", "outside a"), ("a/all", "outside a"), ("b", "holds a run")])
def test_no_run_is_written_over(tmp_path, out, cause):
    for name in "ab":
        invent(tmp_path / name, STUDY, lambda task: solved(6))
    assert cause in run("merge", "a", "--out", out).stderr
