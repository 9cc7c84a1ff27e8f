import csv

import numpy as np
import pytest

from kepsolve import InputError
from kepsolve_pipeline import studies
from kepsolve_pipeline.store import read_run
from tests.pipeline.cli.test_simulate import simulate

STUDY = """
kind = "simulation"
profiles = ["saidman-web"]
rounds = 3
instances = 3
failure = 0.3
objectives = [["count"], ["expected"]]
repairs = [0, 1]
bridge_donors = true
mechanisms = ["social", "maxrp"]
credits = false
behaviours = ["truthful"]
[[sets]]
sizes = [[25, 15]]
ndds = 3
"""


@pytest.mark.slow
def test_the_report_pairs_the_sets_that_differ_in_one_choice(tmp_path):
    (tmp_path / "mine.toml").write_text(STUDY)
    said = " ".join(simulate(tmp_path, "mine.toml", "--workers", "1").stdout.split())
    assert "1 repair instead of no repair (planning for count) changes the performed transplants" in said
    run = read_run(tmp_path / "runs" / "mine")
    rows = [row for row in run.rows.to_pylist() if row["mechanism"] == "social"]
    names = [s.name for s in run.study.sets]

    def mean(name, figure):
        return np.mean([figure(row) for row in rows if row["set"] == name])

    def table(name):
        with (run.folder / "report" / f"{name}.csv").open() as file:
            return [line for line in csv.DictReader(file) if line["mechanism"] == "social"]

    def planned(row):
        return sum(each["value"] for own in row["objectives"] for each in own if each["name"] == "count")

    done = [mean(name, lambda row: np.sum(row["transplants"])) for name in names]
    assert [float(line["performed"]) for line in table("planned")] == pytest.approx(done, abs=1e-3)
    plans = [mean(name, planned) for name in names]
    assert [float(line["planned"]) for line in table("planned")] == pytest.approx(plans, abs=1e-3)
    assert plans[0] > done[0] > 0
    gains = [done[2] - done[0], done[3] - done[1], done[1] - done[0], done[3] - done[2]]
    assert [float(line["transplants"]) for line in table("changes")] == pytest.approx(gains, abs=1e-3)
    deviation = mean(
        names[0], lambda row: 100 * np.abs(row["balances"][-1]).sum() / np.sum(row["transplants"])
    )
    assert float(table("outcomes")[0]["deviation_percent"]) == pytest.approx(deviation, abs=1e-3)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('failure = 0.3\nobjectives = [["count"], ["expected"]]', "", "repairs needs the rule failure"),
        ("repairs = [0, 1]", "repairs = -1", "repairs must be"),
        ("bridge_donors = true", "bridge_donors = 1", "bridge_donors must be true or false"),
    ],
)
def test_mistakes(old, new, cause):
    with pytest.raises(InputError, match=cause):
        studies.parse(STUDY.replace(old, new), "mine.toml")
