"""results/ holds the study's current rows and no others, whatever is edited, copied, moved or cut short."""

import shutil
import sys
from collections import Counter
from contextlib import nullcontext
from pathlib import Path

import pyarrow.parquet as pq
import pytest

from kepsolve import KepsolveError, generate, write
from kepsolve_pipeline import driver, studies
from kepsolve_pipeline.store import read_run, tidying, writer
from kepsolve_pipeline.store.manifest import adopt
from kepsolve_pipeline.store.rows import row_schema
from tests.answers import run

SET = '[[sets]]\nprofiles = "saidman"\nsizes = "8x2"\ninstances = 2\nmetrics = ["RA"]\n'
OWN = f'{SET}mechanisms = ["mine:plan"]\n'
POOLS = '[[sets]]\npools = "pools"\nmetrics = ["RA"]\n'
SIMULATION = 'kind = "simulation"\nrounds = 2\nmechanisms = ["social"]\n' + SET.partition("metrics")[0]
MINE = "def plan(pool, rules):\n    return []\n"


@pytest.fixture(autouse=True)
def resume(tmp_path, monkeypatch):
    """Run a study's text, or else the folder, and give the keys that were solved. This process solves."""
    solved = []

    def solve_here(backend, folder, limit_of, memory, stop, tasks, results):
        record = driver._recorder(results, counts := Counter())
        for task in tasks:
            solved.append(task.key)
            row = task.execute(folder.absolute(), 60, lambda row: None)
            record(task, row | {"time_limit": 60, "finished": len(solved)})
        results.flush()
        return counts

    def resume(text=None, folder="run"):
        first = len(solved)
        if text:
            Path("study.toml").write_text(text)
        result = run("run", *(["study.toml", "--out"] if text else []), folder)
        assert result.exit_code == 0, result.stderr
        return solved[first:]

    monkeypatch.setattr(driver, "_work", solve_here)
    monkeypatch.setattr(driver, "_backend", lambda *_: (nullcontext(), 0))
    monkeypatch.setattr(sys, "path", list(sys.path))  # A mechanism adds its folder.
    (tmp_path / "work").mkdir()
    monkeypatch.chdir(tmp_path / "work")
    Path("mine.py").write_text(MINE)
    return resume


def keys(place="run/results"):
    return sorted(pq.read_table(place)["task"].to_pylist())


def add_pool(name, seed):
    write(generate("saidman", "6x3", seed=seed), f"pools/{name}.json")


@pytest.mark.parametrize("edited", ["mine.py", "lab/tools.py"])
def test_an_edit_of_the_code_moves_its_rows_away_and_undoing_it_brings_them_back(resume, edited):
    Path("lab").mkdir()
    Path("lab/__init__.py").write_text("from . import tools")
    Path("lab/tools.py").write_text("")
    Path("mine.py").write_text(f"{MINE}def unused():\n    import lab\n")
    first, text = resume(OWN), Path(edited).read_text()
    Path(edited).write_text(f"{text}# edited")
    assert len(resume(OWN)) == len(keys("run/superseded")) == 6
    assert len(keys()) == len(first) == 10
    Path(edited).write_text(text)
    assert resume(OWN) == []
    assert keys() == sorted(first)


@pytest.mark.parametrize("study", [SET, SIMULATION])
def test_dropped_instances_leave_the_results_and_come_back_unsolved(resume, study):
    first = resume(study)
    assert resume(study.replace("instances = 2", "instances = 1")) == []
    assert keys() == sorted(key for key in first if "/0/" in key)
    assert resume(study) == []
    assert keys() == sorted(first)


@pytest.mark.parametrize("study", [SET, SIMULATION])
@pytest.mark.parametrize("change", ["seed = 2", "max_cycle = 2"])
def test_files_of_another_run_are_not_this_runs(resume, study, change):
    first = resume(study)
    own = read_run(Path("run")).rows
    resume(f"{change}\n{study}", "other")
    shutil.rmtree("run/results")
    for place in ("results", "instances"):
        shutil.copytree(f"other/{place}", f"run/{place}", dirs_exist_ok=True)
    status = run("status", "run")
    assert "from other pools, rules or code" in status.stderr
    assert status.stdout.split()[-4:] == ["0", "0", "0", str(len(first))]
    assert resume() == first
    assert keys() == keys("run/superseded") == sorted(first)
    assert read_run(Path("run")).rows["transplants"] == own["transplants"]


def test_rows_of_the_same_study_may_be_copied_in_but_not_those_of_another_pool(resume):
    add_pool("a", 1)
    add_pool("b", 2)
    resume(POOLS, "other")
    add_pool("b", 3)
    run("generate", "study.toml", "--out", "run")
    shutil.copytree("other/results", "run/results")
    assert {key.split("/")[1] for key in resume()} == {"b.json"}


def test_added_and_removed_pools_shift_no_focal_agent(resume):
    add_pool("b", 1)
    add_pool("d", 2)
    resume(swept := f"{POOLS}max_cycle = [2]")
    add_pool("a", 3)
    assert resume(swept) == ["pools-K2/a.json/social/none", "pools-K2/a.json/social/reject-2"]
    Path("pools/b.json").unlink()
    assert resume(swept) == resume() == []
    assert [key.replace("K3", "K2") for key in resume(f"{POOLS}max_cycle = [3, 2]")] == keys()[:4]


def test_a_run_moves_with_its_study_pools_and_code(resume, monkeypatch):
    add_pool("a", 1)
    shutil.copy("pools/a.json", ".")
    study = 'mechanisms = ["mine:plan"]\n' + POOLS + POOLS.replace('"pools"', '"*.json"')
    Path("study.toml").write_text(study)
    adopt(Path("runs/mine"), studies.load("study.toml"))
    monkeypatch.chdir(Path.cwd().rename(Path.cwd().with_name("moved")))
    assert len(resume(folder="runs/mine")) == 10
    assert resume(study, "runs/mine") == []


def test_code_that_is_gone_or_changed_is_named(resume):
    Path("study.toml").write_text(OWN)
    task = list(studies.load("study.toml").study.tasks())[-1]
    Path("mine.py").write_text(f"{MINE}# edited")
    with pytest.raises(KepsolveError, match=r"mine.py has changed since"):
        task.warm_up(Path("run"))
    Path("mine.py").unlink()
    with pytest.raises(KepsolveError, match=r"mine.py is gone"):
        task.warm_up(Path("run"))


@pytest.mark.parametrize("writes", range(4))
def test_a_crash_between_any_two_writes_loses_no_row(resume, monkeypatch, writes):
    first = resume(OWN)
    Path("mine.py").write_text(f"{MINE}# edited")
    second = resume(OWN)
    Path("mine.py").write_text(MINE)
    left, replace = iter(range(writes)), tidying._replace

    def dying(path, rows):
        if next(left, None) is None:
            raise KepsolveError("the disk is gone")
        replace(path, rows)

    with monkeypatch.context() as patch:
        patch.setattr(tidying, "_replace", dying)
        assert run("run", "study.toml", "--out", "run").exit_code == 1
    assert resume(OWN) == []
    assert keys() == sorted(first)
    assert set(second) <= set(keys("run/superseded"))


def test_a_retried_task_has_one_row_in_the_results_after_every_flush():
    study = adopt(Path("run"), studies.parse(SET, "study.toml")).study
    schema, (better, worse, *_) = row_schema(study.columns), (task.key for task in study.tasks())
    earlier = writer.RowWriter(Path("run"), schema)
    for key in (better, worse):
        earlier.add({"task": key, "status": "time_limit", "time_limit": 1, "finished": 0})
    earlier.flush()
    results = tidying.ResultWriter(Path("run"), schema, tidying.tidy(Path("run"), study))
    for key, status in ((better, "optimal"), (worse, "failed")):
        results.add({"task": key, "status": status, "time_limit": 9, "finished": 1})
        results.flush()
        assert keys() == sorted([better, worse])
    assert read_run(Path("run")).rows["status"].to_pylist() == ["optimal", "time_limit"]
    assert pq.read_table("run/superseded")["status"].to_pylist() == ["time_limit", "failed"]
