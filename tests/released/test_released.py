"""The two promises: programs written against a release keep working, and its files open whole."""

import csv
import json
import re
import shutil
import subprocess
import sys
from fractions import Fraction
from pathlib import Path

import pyarrow.parquet as pq
import pytest

import kepsolve
from kepsolve.credits import Credits
from kepsolve_pipeline import studies
from kepsolve_pipeline.store import read_run
from tests.answers import run
from tests.released.observe import described

HERE = Path(__file__).parent
RELEASES = ("ca60ab7", "34be728")


@pytest.fixture(autouse=True, params=RELEASES)
def release(request, tmp_path, monkeypatch):
    """Every test runs once for each release, among copies of its files."""
    for folder in ("files", "inputs"):
        shutil.copytree(HERE / request.param / folder, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    return request.param


def only(name):
    return pytest.mark.parametrize("release", [name], indirect=True)


def loaded(name):
    return json.loads(Path(name).read_text())


def differences(then, now, place=""):
    """Where today's data lack or change something. They may have more keys."""
    if isinstance(then, dict) and isinstance(now, dict):
        return [d for key in then for d in differences(then[key], now.get(key, "absent"), f"{place}/{key}")]
    if isinstance(then, list) and isinstance(now, list) and len(then) == len(now):
        return [
            d
            for k, both in enumerate(zip(then, now, strict=True))
            for d in differences(*both, f"{place}/{k}")
        ]
    return [] if then == now else [f"{place}: {then!r} became {now!r}"]


def tables(folder):
    paths = Path(folder, "report").glob("*.csv")
    return {path.name: list(csv.DictReader(path.read_text("utf-8-sig").splitlines())) for path in paths}


def stored_rows(folder):
    parts = Path(folder, "results").glob("*.parquet")
    return sorted((row for path in parts for row in pq.read_table(path).to_pylist()), key=lambda r: r["task"])


@pytest.mark.parametrize(
    "release",
    RELEASES,
    indirect=True,
)
@pytest.mark.slow
def test_a_program_written_against_the_release_sees_the_same(release):
    done = subprocess.run(
        [sys.executable, HERE / "observe.py", release], capture_output=True, text=True, timeout=900
    )
    assert done.returncode == 0, done.stderr
    assert differences(loaded("observed.json"), json.loads(done.stdout)) == []


def test_pools_open_whole(release):
    cut = [3, 2] if release == "ca60ab7" else None
    for name, key, agents in (("pool", "read", None), ("donors", "several donors", cut)):
        pool = kepsolve.read(f"{name}.parquet", agents=agents)
        assert json.loads(json.dumps(described(pool))) == loaded("observed.json")["pools"][key]


@only("34be728")
def test_pools_keep_their_donors_columns_and_ages():
    kepsolve.write(kepsolve.read("donors.parquet"), "now.json")
    assert differences(loaded("pools/registry.json"), loaded("now.json")) == []


@only("34be728")
def test_an_exported_pool_and_its_rules_give_the_stored_value():
    (row,) = (r for r in stored_rows("finished") if r["task"] == "ruled-clinic-7x2/1/maxrp/none")
    rules = kepsolve.Rules.read("exported.csv.rules.toml")
    assert rules.to_dict() == json.loads(row["rules"])
    result = kepsolve.solve(kepsolve.read("exported.csv"), rules=rules)
    assert [each.value for each in result.objectives] == [each["value"] for each in row["objectives"]]


@pytest.mark.parametrize("suffix", ["json", "csv"])
@pytest.mark.parametrize("form", ["plain", "donors", "donors in JSON"])
def test_plans_open_whole(release, form, suffix):
    as_json = "several-donors.json" if release == "ca60ab7" else "pools/registry.json"
    pool = {"plain": "pool.parquet", "donors": "donors.parquet"}.get(form, as_json)
    plan = "plan" if form == "plain" else "donors.plan"
    rules = ["--rules", "rules.toml"] if form != "plain" and release != "ca60ab7" else []
    stored = loaded(f"{plan}.json")
    solution = kepsolve.read_plan(f"{plan}.{suffix}", kepsolve.read(pool))
    assert [exchange.to_dict() for exchange in solution] == stored["exchanges"]
    checked = run("verify", pool, f"{plan}.{suffix}", *rules, "--json")
    assert checked.exit_code == 0
    assert json.loads(checked.stdout)["agents"] == stored["agents"]


def test_credits_open_whole_and_go_on():
    stored = loaded("credits.json")
    books = Credits.read("credits.json")
    assert books.rounds == stored["rounds"] == 1
    assert books.balances == {name: Fraction(text) for name, text in stored["balances"].items()}
    assert any(books.balances.values())
    assert run("solve", "pool.csv", "--credits", "credits.json").exit_code == 0
    assert Credits.read("credits.round2.json").rounds == 2


@only("34be728")
def test_credits_keep_their_history_and_know_their_rounds():
    stored = loaded("two-rounds.json")
    Credits.read("two-rounds.json").write("again.json")
    assert differences(stored["history"], loaded("again.json")["history"]) == []
    settle = ["settle", "pool.csv", "plan.csv", "--credits", "two-rounds.json"]
    assert run(*settle).exit_code == 2
    assert run(*settle, "--rebook", "--overwrite-credits").exit_code == 0
    assert differences(stored["balances"], loaded("two-rounds.json")["balances"]) == []


@pytest.mark.parametrize("folder", ["finished", "simulation"])
@pytest.mark.slow
def test_a_finished_run_needs_no_solve_and_gives_the_same_tables(folder):
    rows, before = stored_rows(folder), tables(folder)
    assert len(before) > 2
    shutil.rmtree(f"{folder}/report")
    assert "Nothing to solve" in run("run", folder).stderr
    assert run("report", folder).exit_code == 0
    assert differences(rows, stored_rows(folder)) == []
    assert differences(before, tables(folder)) == []


def test_a_half_finished_run_resumes_without_redoing_a_row():
    Path("pools").mkdir(exist_ok=True)
    for name in ("pool.csv", "pool.owners.csv", "several-donors.json"):
        shutil.copy(name, "pools")
    before = stored_rows("half")
    assert run("run", "study.toml", "--out", "half", "--workers", 1).exit_code == 0
    after, whole = stored_rows("half"), stored_rows("finished")
    assert 0 < len(before) < len(after)
    assert [row["task"] for row in after] == [row["task"] for row in whole]
    old = {row["task"] for row in before}
    assert differences(before, [row for row in after if row["task"] in old]) == []
    for now, then in zip(after, whole, strict=True):
        assert now["status"] == then["status"]
        assert now["strategy"] != "none" or now["value"] == then["value"]
    assert len(pq.read_table("half/results")) == len(whole)


@only("ca60ab7")
def test_rows_of_format_1_gain_their_rules_and_objective_when_the_run_goes_on():
    read = read_run(Path("finished")).rows
    assert "rules" not in stored_rows("finished")[0]
    assert run("run", "finished").exit_code == 0
    rows = stored_rows("finished")
    assert read.sort_by("task").to_pylist() == rows
    for row in rows:
        assert kepsolve.Rules(**json.loads(row["rules"])).agent_value == row["agent_value"]
        assert row["objectives"] == [
            {"name": row["social_value"], "value": row["value"], "bound": row["bound"]}
        ]


def test_a_run_of_a_built_in_study_resumes():
    before = stored_rows("quick")
    assert "Nothing to solve" in run("run", "quick", "--out", "quick", "--sets", "delorme-web-10x2").stderr
    assert differences(before, stored_rows("quick")) == []
    assert read_run(Path("quick")).unplanned == 0


@only("34be728")
def test_superseded_rows_leave_the_results_and_nothing_is_solved_or_lost():
    before = stored_rows("edited")
    assert "Nothing to solve" in run("run", "edited.toml", "--out", "edited").stderr
    current, aside = stored_rows("edited"), pq.read_table("edited/superseded").to_pylist()
    assert len(current) == len(read_run(Path("edited")).rows) == 10
    assert differences(before, sorted(current + aside, key=lambda row: row["task"])) == []


@only("34be728")
def test_a_run_that_was_moved_with_its_files_goes_on_from_the_folder_alone():
    Path("half/instances/ruled-clinic-7x2.0.parquet").unlink()
    assert run("run", "half", "--workers", 1).exit_code == 0
    assert [row["task"] for row in stored_rows("half")] == [row["task"] for row in stored_rows("finished")]


def test_added_pools_leave_the_old_ones_their_tasks():
    Path("pools").mkdir(exist_ok=True)
    for name in ("pool.csv", "pool.owners.csv", "several-donors.json"):
        shutil.copy(name, "pools")
    shutil.copy("several-donors.json", "pools/added.json")
    before = stored_rows("finished")
    assert run("generate", "study.toml", "--out", "finished").exit_code == 0
    now = read_run(Path("finished"))
    assert differences(before, now.rows.sort_by("task").to_pylist()) == []
    assert len(now.tasks) > len(before)


@pytest.mark.parametrize(("folder", "study"), [("finished", "study"), ("simulation", "simulation")])
def test_released_rows_are_not_taken_for_those_of_another_seed(folder, study):
    text = re.sub(r"seed = \d+", "seed = 99", Path(f"{study}.toml").read_text())
    Path("other.toml").write_text(text.partition('[[sets]]\nprefix = "own"')[0])
    assert run("generate", "other.toml", "--out", "other").exit_code == 0
    shutil.copytree(f"{folder}/results", "other/results")
    with pytest.warns(kepsolve.InputWarning, match="from other pools, rules or code"):
        assert len(read_run(Path("other")).rows) == 0


@pytest.mark.parametrize(
    ("release", "name"),
    [(each, path.stem) for each in RELEASES for path in sorted((HERE / each / "files/studies").iterdir())],
    indirect=["release"],
)
def test_built_in_studies_keep_their_sets_and_tasks(name):
    def planned(study):
        return {(task.key, task.time_limit) for task in study.tasks()}

    printed = run("study", name).stdout
    then = studies.load(f"studies/{name}.toml").study
    for now in (studies.load(name).study, studies.parse(printed, "printed.toml").study):
        assert (now.name, now.identity()) == (then.name, then.identity())
        assert planned(then) <= planned(now)
