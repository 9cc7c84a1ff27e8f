import json
import shlex
from pathlib import Path

import pytest

import kepsolve
from kepsolve_pipeline.store.manifest import read_manifest
from tests.answers import run

STUDY = """
[[sets]]
profiles = "saidman"
sizes = "6x3"
ndds = 2
instances = 12
metrics = "MaxInt"
max_cycle = [2, 4]
max_chain = 1
social_value = "score"
shared_chains = true
"""
SET = "saidman-6x3-K4"


@pytest.fixture(autouse=True)
def _run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("study.toml").write_text(STUDY)
    assert run("generate", "study.toml", "--out", "run", "--sets", SET).exit_code == 0


@pytest.mark.parametrize("name", ["a pool.csv", "a.json", "a.parquet", "a.wmd.gz"])
def test_the_printed_command_solves_the_pool_as_the_study_does(name):
    task = next(t for t in read_manifest(Path("run")).file.study.tasks() if t.key == f"{SET}/7/maxint/none")
    row = task.execute(Path("run").absolute(), 60, lambda row: None)
    printed = shlex.split(run("export", "run", SET, 7, name).stdout)
    solved = json.loads(run(*printed[1:], "--mechanism", "maxint", "--json").stdout)
    assert solved["value"] == row["value"] > 0
    assert list(solved["agents"]) == row["agent_names"]


def test_the_files_are_named_as_a_list():
    assert run("export", "run", SET, 0, "a.csv").stderr == "Wrote a.csv, a.owners.csv and a.donors.csv.\n"


def test_a_preflib_file_is_refused_if_an_objective_is_a_column_named_credits():
    Path("own.csv").write_text("donor,recipient,score,credits\na,b,1,2\nb,a,1,3\n")
    Path("own.toml").write_text('[[sets]]\npools = "own.csv"\nagents = 2\nobjectives = ["count", "credits"]')
    run("generate", "own.toml", "--out", "other")
    (name,) = read_manifest(Path("other")).file.study.identity()
    refused = run("export", "other", name, "own.csv", "a.wmd")
    assert (refused.exit_code, Path("a.wmd").exists()) == (2, False)
    assert "holds no ids, ages or further columns" in refused.stderr


def test_an_agent_named_like_a_formula_stays_text_beside_a_preflib_file():
    pool = kepsolve.Pool.build([("a", "b"), ("b", "a")], {"a": "=1+1", "b": "south"})
    kepsolve.write(pool, "own/pool.json")
    Path("own.toml").write_text('[[sets]]\npools = "own"\n')
    run("generate", "own.toml", "--out", "other")
    printed = shlex.split(run("export", "other", "own", "pool.json", "a.wmd").stdout)
    assert Path("a.wmd.owners.csv").read_text() == "id,agent\n1,'=1+1\n2,south\n"
    assert list(json.loads(run(*printed[1:], "--json").stdout)["agents"]) == ["=1+1", "south"]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["saidman-6x3-k4", 0, "a.csv"], f"Did you mean '{SET}'?"),
        ([SET, 12, "a.csv"], "has no instance '12'. It has 0, 1, 2, ..., 11."),
        (["saidman-6x3-K2", 0, "a.csv"], "kepsolve generate run --out run --sets saidman-6x3-K2"),
        ([SET, 0, "run/run.json"], "would overwrite"),
        ([SET, 0, "a.txt"], "end the name with"),
    ],
)
def test_what_cannot_be_exported_is_refused(arguments, cause):
    refused = run("export", "run", *arguments)
    assert refused.exit_code == 2
    assert cause in refused.stderr


def test_a_simulation_gives_everyone_who_arrives():
    Path("rounds.toml").write_text('kind = "simulation"' + STUDY.replace('metrics = "MaxInt"', "rounds = 3"))
    assert run("generate", "rounds.toml", "--out", "rounds").exit_code == 0
    assert "any of the 3 rounds" in run("export", "rounds", SET, 1, "a.csv").stderr
    assert len(kepsolve.read("a.csv").ids) == 18
