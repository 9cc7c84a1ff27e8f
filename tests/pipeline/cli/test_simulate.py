import csv
import shutil
import subprocess
import sys

import numpy as np
import pytest
from click.testing import CliRunner

from kepsolve import InputError
from kepsolve_pipeline import studies
from kepsolve_pipeline.cli import main
from kepsolve_pipeline.report import write_report
from kepsolve_pipeline.store import read_run
from kepsolve_pipeline.studies.simulations.instances import read_instance

STUDY = """
kind = "simulation"
profiles = ["saidman-web"]
rounds = 5
stay = 2
instances = 3
behaviours = ["withhold", "reject", "withhold+reject+truthful"]
[[sets]]
sizes = [[30, 15, 15]]
ndds = 2
"""


def simulate(folder, *arguments):
    command = [
        sys.executable,
        "-P",
        "-c",
        "from kepsolve_pipeline.cli import main; main()",
        "simulate",
        *arguments,
    ]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=300, check=False)
    assert done.returncode == 0, done.stderr
    return done


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = tmp_path_factory.mktemp("simulate")
    (folder / "mine.toml").write_text(STUDY)
    assert "With credits an agent ends" in simulate(folder, "mine.toml", "--workers", "1").stdout
    return read_run(folder / "runs" / "mine")


def test_no_pair_is_matched_twice_or_outside_its_stay(finished):
    assert finished.counts() == {"saidman-web-30+15+15": {"optimal": 3 * 6 * 4}}
    for row in finished.rows.to_pylist():
        pool, arrivals = read_instance(finished.folder, finished.study.sets[0], row["instance"])
        used = [(pool.index[name], e["round"] - 1) for e in row["exchanges"] for name in e["vertices"]]
        assert len(dict(used)) == len(used)
        assert all(arrivals[v] <= now < arrivals[v] + 2 for v, now in used)
        assert np.sum(row["transplants"]) == sum(not pool.ndd[v] for v, _ in used)
        assert np.sum(row["balances"], axis=1) == pytest.approx([0] * 5)


def test_the_tables_hold_the_paired_means_of_the_rows(finished):
    rows = finished.rows.to_pylist()

    def mean(figure, *arm):
        return np.mean([figure(r) for r in rows if (r["mechanism"], r["credits"], r["behaviour"]) == arm])

    def table(name):
        return list(csv.DictReader((finished.folder / "report" / f"{name}.csv").read_text().splitlines()))

    def own(row):
        return np.sum(row["transplants"], axis=0)[row["focal"]]

    def distance(row):
        return np.abs(row["balances"][-1]).mean()

    assert [len(table(name)) for name in ("credits", "withhold", "reject", "mixes")] == [3, 6, 6, 6]
    for line in table("credits"):
        after, before = (mean(distance, line["mechanism"], flag, "truthful") for flag in (True, False))
        assert float(line["mean_distance"]) == pytest.approx(after - before, abs=1e-5)
    for behaviour in ("withhold", "reject"):
        for line in table(behaviour):
            policy = line["mechanism"], line["credits"] == "yes"
            gain = mean(own, *policy, behaviour) - mean(own, *policy, "truthful")
            assert float(line["gain"]) == pytest.approx(gain, abs=1e-5)


def test_a_task_alone_gives_the_same_rounds_and_says_when_time_ran_out(finished, tmp_path):
    copy = shutil.copytree(finished.folder, tmp_path / "copy")
    task, row = finished.tasks[-1], finished.rows.to_pylist()[-1]
    assert task.execute(copy, 0, print)["status"] == "time_limit"
    assert task.execute(copy, 600, print)["exchanges"] == row["exchanges"]


def test_a_finished_run_resumes_with_nothing_to_do_but_refuses_another_stay(finished, tmp_path):
    copy = str(shutil.copytree(finished.folder, tmp_path / "copy"))
    assert "Nothing to solve" in CliRunner().invoke(main, ["run", copy]).output
    (tmp_path / "other.toml").write_text(STUDY.replace("stay = 2", "stay = 3"))
    refused = CliRunner().invoke(main, ["simulate", str(tmp_path / "other.toml"), "--out", copy])
    assert refused.exit_code == 2
    assert "stay was 2 and is now 3" in refused.output


def test_a_run_without_results_is_reported_as_incomplete(finished, tmp_path):
    shutil.copy(finished.folder / "run.json", tmp_path)
    assert "72 of 72 tasks are pending" in write_report(tmp_path)


def test_the_built_in_study_compares_every_policy_for_4_and_8_agents():
    study = studies.load("credits").study
    assert {len(s.sizes) for s in study.sets} == {4, 8}
    for s in study.sets:
        assert s.instances >= 30
        assert (s.rounds, s.initial, s.stay) == (24, 0.25, 4)
        assert (len(s.mechanisms), len(s.credits), len(s.behaviours)) == (3, 2, 3)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("rounds = 0", "rounds must be a whole number, 1 or more"),
        ("initial = 25", "initial must be a number from 0 to 1"),
        ('credits = "yes"', "credits must be true, false"),
        ("mechanisms = []", "mechanisms must not be empty"),
        ('behaviours = ["withhold+reject"]', "for each of the 3 agents"),
        ('shares = "core"', "shares must be one of"),
        ("round = 3", "Did you mean 'rounds'"),
        ('[[sets]]\nsizes = ["2x16"]', "benefit, equal or contribution for more than 15"),
        ("[[sets]]\nsizes = [[30, 15, 15]]", "two sets are called"),
    ],
)
def test_a_bad_study(line, cause):
    text = STUDY if "behaviours" in line or "[[" not in line else STUDY.replace("behaviours", "# behaviours")
    with pytest.raises(InputError, match=cause):
        studies.parse(text + line, "mine.toml")


@pytest.mark.parametrize("arguments", [["quick"], ["credits", "--quick"]])
def test_wrong_use(arguments):
    assert CliRunner().invoke(main, ["simulate", *arguments]).exit_code == 2
